//go:build !purego

#include "textflag.h"

// The select kernels take a byte of the mask at a time: they move the wanted ones of eight numbers to
// the front, store all eight, and step over as many as were wanted.

#define ARGUMENTS \
	MOVQ data+0(FP), SI   \
	MOVQ mask+8(FP), R8   \
	MOVQ dst+16(FP), DI   \
	MOVQ words+24(FP), CX \
	MOVQ table+32(FP), R9 \
	XORL BX, BX

#define STORE \
	VMOVDQU Y0, (DI)(BX*4) \
	POPCNTL AX, AX         \
	ADDQ    AX, BX

#define EIGHT1(N) \
	MOVBLZX   N(R8), AX      \
	VMOVQ     (8*N)(SI), X0  \
	VMOVQ     (R9)(AX*8), X1 \
	VPSHUFB   X1, X0, X0     \
	VPMOVZXBD X0, Y0         \
	STORE

#define EIGHT2(N) \
	MOVBLZX   N(R8), AX      \
	VPMOVZXWD (16*N)(SI), Y0 \
	VPMOVZXBD (R9)(AX*8), Y1 \
	VPERMD    Y0, Y1, Y0     \
	STORE

#define EIGHT4(N) \
	MOVBLZX   N(R8), AX          \
	VPMOVZXBD (R9)(AX*8), Y1     \
	VPERMD    (32*N)(SI), Y1, Y0 \
	STORE

#define WORD64(EIGHT, BYTES) \
	EIGHT(0)           \
	EIGHT(1)           \
	EIGHT(2)           \
	EIGHT(3)           \
	EIGHT(4)           \
	EIGHT(5)           \
	EIGHT(6)           \
	EIGHT(7)           \
	ADDQ $BYTES, SI    \
	ADDQ $8, R8        \
	DECQ CX            \
	JNZ  loop          \
	VZEROUPPER

TEXT ·select1AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS

loop:
	PREFETCHT0 2048(SI)
	WORD64(EIGHT1, 64)
	MOVQ       BX, ret+40(FP)
	RET

TEXT ·select2AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS

loop:
	PREFETCHT0 2048(SI)
	PREFETCHT0 2112(SI)
	WORD64(EIGHT2, 128)
	MOVQ       BX, ret+40(FP)
	RET

TEXT ·select4AVX2(SB), NOSPLIT, $0-48
	ARGUMENTS

loop:
	PREFETCHT0 2048(SI)
	PREFETCHT0 2112(SI)
	PREFETCHT0 2176(SI)
	PREFETCHT0 2240(SI)
	WORD64(EIGHT4, 256)
	MOVQ       BX, ret+40(FP)
	RET

// The even and the odd lanes are multiplied apart, since a product takes two.
TEXT ·appendDigitAVX2(SB), NOSPLIT, $0-40
	MOVQ         numbers+0(FP), DI
	MOVQ         raw+8(FP), SI
	MOVQ         eights+16(FP), CX
	MOVL         phase+24(FP), AX
	VMOVD        AX, X4
	VPBROADCASTD X4, Y4
	MOVL         radix+28(FP), AX
	VMOVD        AX, X5
	VPBROADCASTD X5, Y5
	MOVL         magic+32(FP), AX
	VMOVD        AX, X6
	VPBROADCASTD X6, Y6
	MOVL         shift+36(FP), AX
	VMOVD        AX, X7

loop:
	VPADDD   (SI), Y4, Y0
	VPSRLQ   $32, Y0, Y1
	VPMULUDQ Y6, Y0, Y0
	VPMULUDQ Y6, Y1, Y1
	VPSRLQ   X7, Y0, Y0
	VPSRLQ   X7, Y1, Y1
	VPSLLQ   $32, Y1, Y1
	VPOR     Y1, Y0, Y0
	VPMULLD  (DI), Y5, Y2
	VPADDD   Y2, Y0, Y0
	VMOVDQU  Y0, (DI)
	ADDQ     $32, SI
	ADDQ     $32, DI
	DECQ     CX
	JNZ      loop
	VZEROUPPER
	RET
