//go:build !purego

#include "textflag.h"

// These kernels read numbers of any width up to maxVectorBits. Each moves the four bytes that hold a number into a
// lane, shifts the number down and masks it, as a laneLayout directs. R10 is the width, which is also the size in
// bytes of eight numbers.

#define LAYOUT_SHUFFLE256 0
#define LAYOUT_SHUFFLE512 32
#define LAYOUT_SHIFTS     96
#define LAYOUT_MASK       160
#define LAYOUT_BITS       164

#define ARGUMENTS \
	MOVQ data+0(FP), SI       \
	MOVQ mask+8(FP), R8       \
	MOVQ dst+16(FP), DI       \
	MOVQ words+24(FP), CX     \
	MOVQ layout+32(FP), R9    \
	MOVL LAYOUT_BITS(R9), R10

#define LOAD_LAYOUT256 \
	VMOVDQU      LAYOUT_SHUFFLE256(R9), Y5 \
	VMOVDQU      LAYOUT_SHIFTS(R9), Y6     \
	VPBROADCASTD LAYOUT_MASK(R9), Y7       \
	MOVQ         R10, R11                  \
	SHRQ         $1, R11

#define LOAD_LAYOUT512 \
	VMOVDQU32    LAYOUT_SHUFFLE512(R9), Z5 \
	VMOVDQU32    LAYOUT_SHIFTS(R9), Z6     \
	VPBROADCASTD LAYOUT_MASK(R9), Z7

// UNPACK8 leaves the next eight numbers in Y2.
#define UNPACK8 \
	VMOVDQU     (SI), X2                \
	VINSERTI128 $1, (SI)(R11*1), Y2, Y2 \
	VPSHUFB     Y5, Y2, Y2              \
	VPSRLVD     Y6, Y2, Y2              \
	VPAND       Y7, Y2, Y2              \
	ADDQ        R10, SI

// UNPACK16 leaves the next sixteen numbers in Z2.
#define UNPACK16 \
	VPERMB  (SI), Z5, Z2     \
	VPSRLVD Z6, Z2, Z2       \
	VPANDD  Z7, Z2, Z2       \
	LEAQ    (SI)(R10*2), SI

#define GATHER_ARGUMENTS \
	MOVQ data+0(FP), SI      \
	MOVQ at+8(FP), R8        \
	MOVQ dst+16(FP), DI      \
	MOVQ groups+24(FP), CX   \
	MOVQ layout+32(FP), R9   \
	MOVQ shift+40(FP), R11

#define AHEAD PREFETCHT0 2048(SI)

#define NEXT_WORD \
	ADDQ $8, R8 \
	DECQ CX     \
	JNZ  loop   \
	VZEROUPPER

#define STORE_MATCHES \
	ANDQ (R8), AX \
	ORQ  AX, (DI) \
	ADDQ $8, DI

// MATCH8 rotates eight results into the top of AX.
#define MATCH8 \
	UNPACK8              \
	VPSUBD    Y0, Y2, Y2 \
	VPMINUD   Y1, Y2, Y4 \
	VPCMPEQD  Y4, Y2, Y2 \
	VMOVMSKPS Y2, BX     \
	ORQ       BX, AX     \
	RORQ      $8, AX

TEXT ·matchBitsAVX2(SB), NOSPLIT, $0-48
	ARGUMENTS
	LOAD_LAYOUT256
	MOVL         lo+40(FP), AX
	MOVL         spread+44(FP), BX
	VMOVD        AX, X0
	VMOVD        BX, X1
	VPBROADCASTD X0, Y0
	VPBROADCASTD X1, Y1

loop:
	XORL AX, AX
	AHEAD
	MATCH8
	MATCH8
	AHEAD
	MATCH8
	MATCH8
	AHEAD
	MATCH8
	MATCH8
	AHEAD
	MATCH8
	MATCH8
	STORE_MATCHES
	NEXT_WORD
	RET

#define MATCH16(K) \
	AHEAD                 \
	UNPACK16              \
	VPSUBD  Z0, Z2, Z2    \
	VPCMPUD $2, Z1, Z2, K

TEXT ·matchBitsAVX512(SB), NOSPLIT, $0-48
	ARGUMENTS
	LOAD_LAYOUT512
	MOVL         lo+40(FP), AX
	MOVL         spread+44(FP), BX
	VPBROADCASTD AX, Z0
	VPBROADCASTD BX, Z1

loop:
	MATCH16(K1)
	MATCH16(K2)
	MATCH16(K3)
	MATCH16(K4)
	KUNPCKWD K1, K2, K1
	KUNPCKWD K3, K4, K3
	KUNPCKDQ K1, K3, K1
	KMOVQ    K1, AX
	STORE_MATCHES
	NEXT_WORD
	RET

// SELECT8 and SELECT16 move the wanted numbers to the front, store all, and step over as many as were wanted.
#define SELECT8(N) \
	UNPACK8                    \
	MOVBLZX   N(R8), AX        \
	VPMOVZXBD (R12)(AX*8), Y1  \
	VPERMD    Y2, Y1, Y2       \
	VMOVDQU   Y2, (DI)(BX*4)   \
	POPCNTL   AX, AX           \
	ADDQ      AX, BX

TEXT ·selectBitsAVX2(SB), NOSPLIT, $0-56
	ARGUMENTS
	LOAD_LAYOUT256
	MOVQ table+40(FP), R12
	XORL BX, BX

loop:
	AHEAD
	SELECT8(0)
	SELECT8(1)
	AHEAD
	SELECT8(2)
	SELECT8(3)
	AHEAD
	SELECT8(4)
	SELECT8(5)
	AHEAD
	SELECT8(6)
	SELECT8(7)
	NEXT_WORD
	MOVQ BX, ret+48(FP)
	RET

#define SELECT16(N) \
	AHEAD                         \
	UNPACK16                      \
	MOVWLZX       N(R8), AX       \
	KMOVW         AX, K1          \
	VPCOMPRESSD   Z2, K1, Z2      \
	VMOVDQU32     Z2, (DI)(BX*4)  \
	POPCNTL       AX, AX          \
	ADDQ          AX, BX

TEXT ·selectBitsAVX512(SB), NOSPLIT, $0-48
	ARGUMENTS
	LOAD_LAYOUT512
	XORL BX, BX

loop:
	SELECT16(0)
	SELECT16(2)
	SELECT16(4)
	SELECT16(6)
	NEXT_WORD
	MOVQ BX, ret+40(FP)
	RET

TEXT ·unpackRawAVX2(SB), NOSPLIT, $0-36
	MOVQ         data+0(FP), SI
	MOVQ         dst+8(FP), DI
	MOVQ         eights+16(FP), CX
	MOVQ         layout+24(FP), R9
	MOVL         LAYOUT_BITS(R9), R10
	LOAD_LAYOUT256
	MOVL         add+32(FP), AX
	VMOVD        AX, X0
	VPBROADCASTD X0, Y0

loop:
	AHEAD
	UNPACK8
	VPADDD  Y0, Y2, Y2
	VMOVDQU Y2, (DI)
	ADDQ    $32, DI
	DECQ    CX
	JNZ     loop
	VZEROUPPER
	RET

#define SCALE4(OFFSET) \
	VPMOVZXDQ X2, Y3         \
	VPMULUDQ  Y1, Y3, Y3     \
	VPADDQ    Y0, Y3, Y3     \
	VMOVDQU   Y3, OFFSET(DI)

TEXT ·unpackValuesAVX2(SB), NOSPLIT, $0-48
	MOVQ         data+0(FP), SI
	MOVQ         dst+8(FP), DI
	MOVQ         eights+16(FP), CX
	MOVQ         layout+24(FP), R9
	MOVL         LAYOUT_BITS(R9), R10
	LOAD_LAYOUT256
	VPBROADCASTQ base+32(FP), Y0
	VPBROADCASTQ step+40(FP), Y1

loop:
	AHEAD
	UNPACK8
	SCALE4(0)
	VEXTRACTI128 $1, Y2, X2
	SCALE4(32)
	ADDQ         $64, DI
	DECQ         CX
	JNZ          loop
	VZEROUPPER
	RET

// FILTER8 looks eight numbers up in the set at R12, and rotates the results into the top of AX.
#define FILTER8 \
	UNPACK8                         \
	VPADDD     Y0, Y2, Y2           \
	VPMINUD    Y1, Y2, Y2           \
	VPSRLD     $5, Y2, Y3           \
	VPANDN     Y10, Y2, Y2          \
	VPCMPEQD   Y8, Y8, Y8           \
	VPXOR      Y4, Y4, Y4           \
	VPGATHERDD Y8, (R12)(Y3*4), Y4  \
	VPSLLVD    Y2, Y4, Y4           \
	VMOVMSKPS  Y4, BX               \
	ORQ        BX, AX               \
	RORQ       $8, AX

TEXT ·filterAVX2(SB), NOSPLIT, $0-56
	ARGUMENTS
	LOAD_LAYOUT256
	MOVQ         set+40(FP), R12
	MOVL         offset+48(FP), AX
	MOVL         last+52(FP), BX
	VMOVD        AX, X0
	VMOVD        BX, X1
	VPBROADCASTD X0, Y0
	VPBROADCASTD X1, Y1
	VPCMPEQD     Y10, Y10, Y10
	VPSRLD       $27, Y10, Y10

loop:
	XORL AX, AX
	AHEAD
	FILTER8
	FILTER8
	FILTER8
	FILTER8
	AHEAD
	FILTER8
	FILTER8
	FILTER8
	FILTER8
	STORE_MATCHES
	NEXT_WORD
	RET

#define BROADCAST_CONSTANT(VALUE, Z) \
	MOVL         $VALUE, AX \
	VPBROADCASTD AX, Z

#define LOAD_GATHER_CONSTANTS \
	MOVL         LAYOUT_BITS(R9), R10   \
	VPBROADCASTD LAYOUT_MASK(R9), Z7    \
	VPBROADCASTD R11, Z8                \
	VPBROADCASTD R10, Z9                \
	BROADCAST_CONSTANT(7, Z10)          \
	BROADCAST_CONSTANT(0x01010101, Z11) \
	BROADCAST_CONSTANT(0x03020100, Z12) \
	BROADCAST_CONSTANT(124, Z13)

// GATHER16 leaves in Z2 the numbers at the next sixteen positions of R8. If they lie within 128 bytes, it loads those
// and permutes them, which is several times as fast as a gather instruction.
#define GATHER16 \
	VMOVDQU32    (R8), Z3              \
	VPSUBD       Z8, Z3, Z3            \
	VPMULLD      Z9, Z3, Z3            \
	VPSRLD       $3, Z3, Z4            \
	MOVL         (R8), AX              \
	SUBL         R11, AX               \
	IMULL        R10, AX               \
	SHRL         $3, AX                \
	PREFETCHT0   2048(SI)(AX*1)        \
	PREFETCHT0   2112(SI)(AX*1)        \
	VPBROADCASTD AX, Z5                \
	VPSUBD       Z5, Z4, Z2            \
	VPCMPUD      $2, Z13, Z2, K1       \
	KORTESTW     K1, K1                \
	JCS          near                  \
	KXNORW       K1, K1, K1            \
	VPGATHERDD   (SI)(Z4*1), K1, Z2    \
	JMP          loaded                \
near:                                  \
	VPMULLD      Z11, Z2, Z2           \
	VPADDD       Z12, Z2, Z2           \
	VMOVDQU32    (SI)(AX*1), Z5        \
	VPERMI2B     64(SI)(AX*1), Z5, Z2  \
loaded:                                \
	VPANDD       Z10, Z3, Z3           \
	VPSRLVD      Z3, Z2, Z2            \
	VPANDD       Z7, Z2, Z2            \
	ADDQ         $64, R8

TEXT ·gatherRawAVX512(SB), NOSPLIT, $0-52
	GATHER_ARGUMENTS
	LOAD_GATHER_CONSTANTS
	MOVL         add+48(FP), AX
	VPBROADCASTD AX, Z0

loop:
	GATHER16
	VPADDD    Z0, Z2, Z2
	VMOVDQU32 Z2, (DI)
	ADDQ      $64, DI
	DECQ      CX
	JNZ       loop
	VZEROUPPER
	RET

#define SCALE8(OFFSET) \
	VPMOVZXDQ Y2, Z3         \
	VPMULUDQ  Z1, Z3, Z3     \
	VPADDQ    Z0, Z3, Z3     \
	VMOVDQU64 Z3, OFFSET(DI)

TEXT ·gatherValuesAVX512(SB), NOSPLIT, $0-64
	GATHER_ARGUMENTS
	LOAD_GATHER_CONSTANTS
	VPBROADCASTQ base+48(FP), Z0
	VPBROADCASTQ step+56(FP), Z1

loop:
	GATHER16
	SCALE8(0)
	VEXTRACTI64X4 $1, Z2, Y2
	SCALE8(64)
	ADDQ          $128, DI
	DECQ          CX
	JNZ           loop
	VZEROUPPER
	RET
