//go:build !purego

#include "textflag.h"

#define SET(VALUE) \
	MOVWLZX VALUE, AX      \
	MOVL    AX, BX         \
	SHRL    $5, BX         \
	MOVL    (DI)(BX*4), DX \
	BTSL    AX, DX         \
	MOVL    DX, (DI)(BX*4)

// It works on four distant runs of values at once, so that neighbouring rows do not wait on each other's
// stores. Four short runs are too much for the processor to foresee, so it asks for the next container.
TEXT ·setBitsFast(SB), NOSPLIT, $0-40
	MOVQ target+0(FP), DI
	MOVQ values_base+8(FP), SI
	MOVQ values_len+16(FP), CX
	ANDQ $-8, CX
	MOVQ CX, ret+32(FP)
	LEAQ (SI)(CX*2), R10
	SHRQ $1, CX
	LEAQ (CX)(CX*2), R8
	LEAQ (SI)(CX*1), R9
	JMP  test

loop:
	PREFETCHT0 (R10)
	SET((SI))
	SET((SI)(CX*1))
	SET((SI)(CX*2))
	SET((SI)(R8*1))
	SET(2(SI))
	SET(2(SI)(CX*1))
	SET(2(SI)(CX*2))
	SET(2(SI)(R8*1))
	ADDQ       $4, SI
	ADDQ       $16, R10

test:
	CMPQ SI, R9
	JLT  loop
	RET
