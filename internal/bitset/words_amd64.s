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

TEXT ·countAVX512(SB), NOSPLIT, $0-32
	MOVQ   words_base+0(FP), SI
	MOVQ   words_len+8(FP), CX
	VPXORQ Z0, Z0, Z0
	JMP    test

loop:
	VPOPCNTQ (SI), Z1
	VPADDQ   Z1, Z0, Z0
	ADDQ     $64, SI

test:
	SUBQ          $8, CX
	JGE           loop
	VEXTRACTI64X4 $1, Z0, Y1
	VPADDQ        Y1, Y0, Y0
	VEXTRACTI128  $1, Y0, X1
	VPADDQ        X1, X0, X0
	VMOVQ         X0, AX
	VPEXTRQ       $1, X0, BX
	ADDQ          BX, AX
	MOVQ          AX, ret+24(FP)
	VZEROUPPER
	RET

// WIDEN stores the 16 bit numbers in X as rows, at OFFSET past the last row listed.
#define WIDEN(X, OFFSET) \
	VPMOVZXBD X, Z5      \
	VPADDD    Z1, Z5, Z5 \
	VMOVDQU32 Z5, OFFSET(DI)(BX*4)

TEXT ·listAVX512(SB), NOSPLIT, $0-80
	MOVQ         words_base+0(FP), SI
	MOVQ         words_len+8(FP), CX
	MOVL         first+24(FP), AX
	MOVQ         out_base+32(FP), DI
	MOVQ         out_len+40(FP), R8
	MOVQ         numbers+56(FP), R9
	VMOVDQU8     (R9), Z0
	VPBROADCASTD AX, Z1
	MOVL         $64, AX
	VPBROADCASTD AX, Z2
	SUBQ         $64, R8
	XORQ         AX, AX
	XORQ         BX, BX

loop:
	CMPQ          AX, CX
	JGE           done
	CMPQ          BX, R8
	JGT           done
	MOVQ          (SI)(AX*8), DX
	KMOVQ         DX, K1
	POPCNTQ       DX, DX
	VMOVDQA64     Z0, Z3
	VPCOMPRESSB   Z0, K1, Z3
	WIDEN(X3, 0)
	CMPQ          DX, $16
	JLE           next
	VEXTRACTI32X4 $1, Z3, X4
	WIDEN(X4, 64)
	VEXTRACTI32X4 $2, Z3, X4
	WIDEN(X4, 128)
	VEXTRACTI32X4 $3, Z3, X4
	WIDEN(X4, 192)

next:
	ADDQ   DX, BX
	VPADDD Z2, Z1, Z1
	INCQ   AX
	JMP    loop

done:
	MOVQ AX, read+64(FP)
	MOVQ BX, listed+72(FP)
	VZEROUPPER
	RET
