//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each run is asked of memory some runs before it is copied, so that many cache misses overlap.
TEXT ·copyRunsAVX2(SB), NOSPLIT, $0-56
	MOVQ data+0(FP), SI
	MOVQ out+8(FP), DI
	MOVQ starts+16(FP), R8
	MOVQ ends+24(FP), R9
	MOVQ runs+32(FP), CX
	MOVQ width+40(FP), R10
	XORL BX, BX

run:
	MOVL       (4*const_runsAhead)(R8), AX
	IMULQ      R10, AX
	PREFETCHT0 (SI)(AX*1)
	PREFETCHT0 31(SI)(AX*1)
	MOVL       (R8), AX
	MOVL       (R9), DX
	IMULQ      R10, AX
	IMULQ      R10, DX

stride:
	VMOVDQU (SI)(AX*1), Y0
	VMOVDQU Y0, (DI)(BX*1)
	ADDQ    $32, AX
	ADDQ    $32, BX
	CMPQ    AX, DX
	JLT     stride
	SUBQ    DX, AX
	SUBQ    AX, BX
	ADDQ    $4, R8
	ADDQ    $4, R9
	DECQ    CX
	JNZ     run
	MOVQ    BX, ret+48(FP)
	VZEROUPPER
	RET
