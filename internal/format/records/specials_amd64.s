//go:build !purego

#include "textflag.h"

// SPREAD fills X with the low byte of AX.
#define SPREAD(X) \
	IMULL  $0x01010101, AX \
	MOVQ   AX, X           \
	PSHUFD $0, X, X

// TEST16 shifts the results for sixteen bytes into the bottom of DX.
#define TEST16(OFFSET) \
	MOVOU    OFFSET(SI), X4 \
	MOVO     X4, X5         \
	MOVO     X4, X6         \
	MOVO     X4, X7         \
	PCMPEQB  X0, X4         \
	PCMPEQB  X1, X5         \
	PCMPEQB  X2, X6         \
	PCMPEQB  X3, X7         \
	POR      X5, X4         \
	POR      X7, X6         \
	POR      X6, X4         \
	PMOVMSKB X4, AX         \
	SHLQ     $16, DX        \
	ORQ      AX, DX

TEXT ·specials(SB), NOSPLIT, $0-24
	MOVQ    data+0(FP), SI
	MOVBLZX a+8(FP), AX
	SPREAD(X0)
	MOVBLZX b+9(FP), AX
	SPREAD(X1)
	MOVL    $10, AX
	SPREAD(X2)
	MOVL    $13, AX
	SPREAD(X3)
	XORL    DX, DX
	TEST16(48)
	TEST16(32)
	TEST16(16)
	TEST16(0)
	MOVQ    DX, ret+16(FP)
	RET
