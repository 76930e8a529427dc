//go:build !purego

#include "textflag.h"

// COMBINE sets the CX words at DI to OP of them and those at SI. CX is a multiple of 8.
#define COMBINE(OP) \
	JMP     test                \
loop:                           \
	VMOVDQU (SI), Y0            \
	VMOVDQU 32(SI), Y1          \
	OP      (DI), Y0, Y0        \
	OP      32(DI), Y1, Y1      \
	VMOVDQU Y0, (DI)            \
	VMOVDQU Y1, 32(DI)          \
	ADDQ    $64, SI             \
	ADDQ    $64, DI             \
test:                           \
	SUBQ    $8, CX              \
	JGE     loop                \
	VZEROUPPER

TEXT ·andAVX2(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src_base+24(FP), SI
	ANDQ $-8, CX
	MOVQ CX, ret+48(FP)
	COMBINE(VPAND)
	RET

TEXT ·orAVX2(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src_base+24(FP), SI
	ANDQ $-8, CX
	MOVQ CX, ret+48(FP)
	COMBINE(VPOR)
	RET

TEXT ·andNotAVX2(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src_base+24(FP), SI
	ANDQ $-8, CX
	MOVQ CX, ret+48(FP)
	COMBINE(VPANDN)
	RET

#define COUNT(OFFSET, SUM) \
	POPCNTQ OFFSET(SI), DX \
	ADDQ    DX, SUM

TEXT ·countPOPCNT(SB), NOSPLIT, $0-32
	MOVQ words_base+0(FP), SI
	MOVQ words_len+8(FP), CX
	XORL AX, AX
	XORL BX, BX
	JMP  test

loop:
	XORL DX, DX
	COUNT(0, AX)
	COUNT(8, BX)
	COUNT(16, AX)
	COUNT(24, BX)
	COUNT(32, AX)
	COUNT(40, BX)
	COUNT(48, AX)
	COUNT(56, BX)
	ADDQ $64, SI

test:
	SUBQ $8, CX
	JGE  loop
	ADDQ BX, AX
	MOVQ AX, ret+24(FP)
	RET

// LOWEST stores the row of DX's lowest bit, whether it has one or not, and clears that bit.
#define LOWEST(OFFSET) \
	TZCNTQ DX, R11 \
	ADDL   R10, R11 \
	MOVL   R11, OFFSET(DI)(BX*4) \
	BLSRQ  DX, DX

// BYTEROWS stores eight rows for one byte of the word, and steps over as many as it has.
#define BYTEROWS(OFFSET) \
	MOVBLZX   OFFSET(SI), R11 \
	VPMOVZXBD (R9)(R11*8), Y1 \
	VPADDD    Y0, Y1, Y1      \
	VMOVDQU   Y1, (DI)(BX*4)  \
	POPCNTL   R11, R11        \
	ADDQ      R11, BX         \
	VPADDD    Y2, Y0, Y0

TEXT ·listAVX2(SB), NOSPLIT, $0-88
	MOVQ         words_base+0(FP), SI
	MOVQ         words_len+8(FP), CX
	MOVL         first+24(FP), R10
	MOVQ         out_base+32(FP), DI
	MOVQ         out_len+40(FP), R8
	MOVQ         table+56(FP), R9
	MOVQ         few+64(FP), R12
	MOVL         $8, AX
	VMOVD        AX, X2
	VPBROADCASTD X2, Y2
	SUBQ         $64, R8
	XORL         AX, AX
	XORL         BX, BX
	JMP          test

loop:
	MOVQ    (SI), DX
	POPCNTQ DX, R13
	CMPQ    R13, R12
	JGT     bytes
	LOWEST(0)
	LOWEST(4)
	LOWEST(8)
	LOWEST(12)
	ADDQ    R13, BX
	JMP     next

bytes:
	VMOVD        R10, X0
	VPBROADCASTD X0, Y0
	BYTEROWS(0)
	BYTEROWS(1)
	BYTEROWS(2)
	BYTEROWS(3)
	BYTEROWS(4)
	BYTEROWS(5)
	BYTEROWS(6)
	BYTEROWS(7)

next:
	ADDQ $8, SI
	ADDL $64, R10
	INCQ AX

test:
	CMPQ AX, CX
	JGE  done
	CMPQ BX, R8
	JLE  loop

done:
	MOVQ AX, read+72(FP)
	MOVQ BX, listed+80(FP)
	VZEROUPPER
	RET
