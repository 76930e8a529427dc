//go:build !purego

#include "textflag.h"

// Each kernel tests raw-lo <= spread, unsigned, and gathers a word of results in AX from the top down.

#define ARGUMENTS \
	MOVQ data+0(FP), SI    \
	MOVQ mask+8(FP), R8    \
	MOVQ dst+16(FP), DI    \
	MOVQ words+24(FP), CX  \
	MOVQ lo+32(FP), AX     \
	MOVQ spread+40(FP), BX

// FINISH stores AX, steps over the word's BYTES of data, and loops.
#define FINISH(BYTES) \
	ANDQ (R8), AX   \
	ORQ  AX, (DI)   \
	ADDQ $BYTES, SI \
	ADDQ $8, R8     \
	ADDQ $8, DI     \
	DECQ CX         \
	JNZ  loop       \
	VZEROUPPER      \
	RET

// AHEAD asks for a later line, since the processor's own guessing stops at the end of each page.
#define AHEAD(LINE) PREFETCHT0 (2048+64*LINE)(SI)

#define SHIFTIN(LANES) \
	SHLQ $LANES, AX \
	ORQ  BX, AX

#define BROADCAST256(BROADCAST) \
	VMOVQ     AX, X0 \
	VMOVQ     BX, X1 \
	BROADCAST X0, Y0 \
	BROADCAST X1, Y1

// AVX2 has no unsigned comparison: x <= spread exactly when min(x, spread) = x.
#define TEST256(SUB, MIN, EQUAL, OFFSET, Y) \
	VMOVDQU OFFSET(SI), Y \
	SUB     Y0, Y, Y      \
	MIN     Y1, Y, Y4     \
	EQUAL   Y4, Y, Y

#define BYTES256(OFFSET) \
	TEST256(VPSUBB, VPMINUB, VPCMPEQB, OFFSET, Y2) \
	VPMOVMSKB Y2, BX                               \
	SHIFTIN(32)

#define WORDS256(LOW, HIGH) \
	TEST256(VPSUBW, VPMINUW, VPCMPEQW, LOW, Y2)  \
	TEST256(VPSUBW, VPMINUW, VPCMPEQW, HIGH, Y3) \
	VPACKSSWB Y3, Y2, Y2                         \
	VPERMQ    $0xD8, Y2, Y2                      \
	VPMOVMSKB Y2, BX                             \
	SHIFTIN(32)

#define DWORDS256(OFFSET) \
	TEST256(VPSUBD, VPMINUD, VPCMPEQD, OFFSET, Y2) \
	VMOVMSKPS Y2, BX                               \
	SHIFTIN(8)

TEXT ·match1AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS
	BROADCAST256(VPBROADCASTB)

loop:
	AHEAD(0)
	XORL AX, AX
	BYTES256(32)
	BYTES256(0)
	FINISH(64)

// NIBBLES256 gives each of 32 half bytes a byte of its own, and tests those.
#define NIBBLES256(OFFSET) \
	VPMOVZXBW OFFSET(SI), Y2 \
	VPSLLW    $4, Y2, Y3     \
	VPOR      Y3, Y2, Y2     \
	VPAND     Y5, Y2, Y2     \
	VPSUBB    Y0, Y2, Y2     \
	VPMINUB   Y1, Y2, Y4     \
	VPCMPEQB  Y4, Y2, Y2     \
	VPMOVMSKB Y2, BX         \
	SHIFTIN(32)

TEXT ·matchNibblesAVX2(SB), NOSPLIT, $0-48
	ARGUMENTS
	BROADCAST256(VPBROADCASTB)
	MOVL         $15, AX
	VMOVQ        AX, X5
	VPBROADCASTB X5, Y5

loop:
	AHEAD(0)
	XORL AX, AX
	NIBBLES256(16)
	NIBBLES256(0)
	FINISH(32)

TEXT ·match2AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS
	BROADCAST256(VPBROADCASTW)

loop:
	AHEAD(0)
	AHEAD(1)
	XORL AX, AX
	WORDS256(64, 96)
	WORDS256(0, 32)
	FINISH(128)

TEXT ·match4AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS
	BROADCAST256(VPBROADCASTD)

loop:
	AHEAD(0)
	AHEAD(1)
	AHEAD(2)
	AHEAD(3)
	XORL AX, AX
	DWORDS256(224)
	DWORDS256(192)
	DWORDS256(160)
	DWORDS256(128)
	DWORDS256(96)
	DWORDS256(64)
	DWORDS256(32)
	DWORDS256(0)
	FINISH(256)

// For 64 bits there is no minimum either, but flipping both sign bits makes a signed comparison do.
#define QWORDS256(OFFSET) \
	VMOVDQU   OFFSET(SI), Y2 \
	VPSUBQ    Y0, Y2, Y2     \
	VPCMPGTQ  Y1, Y2, Y2     \
	VMOVMSKPD Y2, BX         \
	SHIFTIN(4)

TEXT ·match8AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS
	BTCQ $63, AX
	BTCQ $63, BX
	BROADCAST256(VPBROADCASTQ)

loop:
	AHEAD(0)
	AHEAD(1)
	AHEAD(2)
	AHEAD(3)
	AHEAD(4)
	AHEAD(5)
	AHEAD(6)
	AHEAD(7)
	XORL AX, AX
	QWORDS256(480)
	QWORDS256(448)
	QWORDS256(416)
	QWORDS256(384)
	QWORDS256(352)
	QWORDS256(320)
	QWORDS256(288)
	QWORDS256(256)
	QWORDS256(224)
	QWORDS256(192)
	QWORDS256(160)
	QWORDS256(128)
	QWORDS256(96)
	QWORDS256(64)
	QWORDS256(32)
	QWORDS256(0)
	NOTQ AX
	FINISH(512)
