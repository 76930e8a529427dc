//go:build !purego

#include "textflag.h"

// func skipToEndsAVX2(text *byte, size, distance int, first, last byte) int
TEXT ·skipToEndsAVX2(SB), NOSPLIT, $0-40
	MOVQ text+0(FP), SI
	MOVQ size+8(FP), CX
	MOVQ distance+16(FP), DI
	ADDQ SI, DI
	MOVBLZX first+24(FP), AX
	VMOVD AX, X0
	VPBROADCASTB X0, Y0
	MOVBLZX last+25(FP), AX
	VMOVD AX, X1
	VPBROADCASTB X1, Y1
	XORQ BX, BX

loop:
	VPCMPEQB (SI)(BX*1), Y0, Y2
	VPCMPEQB (DI)(BX*1), Y1, Y3
	VPAND Y2, Y3, Y2
	VPMOVMSKB Y2, AX
	TESTL AX, AX
	JNZ found
	ADDQ $32, BX
	CMPQ BX, CX
	JLT loop
	JMP done

found:
	BSFL AX, AX
	ADDQ AX, BX

done:
	VZEROUPPER
	MOVQ BX, ret+32(FP)
	RET

// func skipToEndsAVX512(text *byte, size, distance int, first, last byte) int
TEXT ·skipToEndsAVX512(SB), NOSPLIT, $0-40
	MOVQ text+0(FP), SI
	MOVQ size+8(FP), CX
	MOVQ distance+16(FP), DI
	ADDQ SI, DI
	MOVBLZX first+24(FP), AX
	VPBROADCASTB AX, Z0
	MOVBLZX last+25(FP), AX
	VPBROADCASTB AX, Z1
	XORQ BX, BX

loop:
	VPCMPEQB (SI)(BX*1), Z0, K1
	VPCMPEQB (DI)(BX*1), Z1, K1, K2
	KMOVQ K2, AX
	TESTQ AX, AX
	JNZ found
	ADDQ $64, BX
	CMPQ BX, CX
	JLT loop
	JMP done

found:
	BSFQ AX, AX
	ADDQ AX, BX

done:
	VZEROUPPER
	MOVQ BX, ret+32(FP)
	RET
