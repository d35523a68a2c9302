//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each pair of roots has two registers for its recurrence, and one for its constant.
#define PAIRS(OP) \
	OP(0, Z0, Z8, Z19);  OP(1, Z1, Z9, Z20);  OP(2, Z2, Z10, Z21); OP(3, Z3, Z11, Z22); \
	OP(4, Z4, Z12, Z23); OP(5, Z5, Z13, Z24); OP(6, Z6, Z14, Z25); OP(7, Z7, Z15, Z26)

#define START(j, a, b, sum) \
	VPXORQ    a, a, a; \
	VPXORQ    b, b, b; \
	VMOVDQU64 (vectorPass_sum+64*j)(BX), sum

// One step: older += sum·newer + symbols. The two registers take turns.
#define STEP(older, newer, sum) \
	VGF2P8MULB sum, newer, Z27; \
	VPTERNLOGQ $0x96, Z16, Z27, older

#define INTO_A(j, a, b, sum) STEP(a, b, sum)
#define INTO_B(j, a, b, sum) STEP(b, a, sum)

// Leave each lane's share of the root's syndrome in a, and of its inverse's in b.
#define WEIGH(j, a, b, sum) \
	VGF2P8MULB (vectorPass_weight+256*j+64)(BX), b, Z16;  \
	VGF2P8MULB (vectorPass_weight+256*j+128)(BX), a, Z17; \
	VGF2P8MULB (vectorPass_weight+256*j)(BX), a, a;       \
	VGF2P8MULB (vectorPass_weight+256*j+192)(BX), b, b;   \
	VPXORQ     Z16, a, a;                                 \
	VPXORQ     Z17, b, b

// Add the upper half of the live lanes to the lower.
#define FOLD(j, a, b, sum) \
	VPERMB.Z a, Z17, K1, Z16; \
	VPERMB.Z b, Z17, K1, Z18; \
	VPXORQ   Z16, a, a;       \
	VPXORQ   Z18, b, b

// Store the low eight lanes, and note whether any is set. The inverses run backwards.
#define STORE(j, a, b, sum) \
	VMOVDQA64  a, Z16;             \
	VMOVDQA64  b, Z18;             \
	VMOVQ      X16, (8*j)(R10);    \
	VMOVQ      X18, (56-8*j)(R11); \
	VPTERNLOGQ $0xfe, a, b, Z17

// At depth 8 a symbol of every word is a quadword, and two registers are folded into one at each step.
#define HALVES(a, b) \
	VPUNPCKHQDQ b, a, Z16; \
	VPUNPCKLQDQ b, a, a;   \
	VPXORQ      Z16, a, a

#define QUARTERS(a, b) \
	VSHUFI64X2 $0xdd, b, a, Z16; \
	VSHUFI64X2 $0x88, b, a, a;   \
	VPXORQ     Z16, a, a

// Leave in quadword j of r0 the sum of the quadwords of rj.
#define GATHER(r0, r1, r2, r3, r4, r5, r6, r7) \
	HALVES(r0, r1);   HALVES(r2, r3);   HALVES(r4, r5); HALVES(r6, r7); \
	QUARTERS(r0, r2); QUARTERS(r4, r6); QUARTERS(r0, r4)

// Shift, unmask and store the lanes of K1, and leave them in Z16 as field
// elements. Masked loads never touch memory outside the block.
#define LOAD \
	VMOVDQU8.Z     (SI)(DX*1), K1, Z16;  \
	VMOVDQU8.Z     (R8)(DX*1), K1, Z17;  \
	VMOVDQU8.Z     (R9)(DX*1), K1, Z18;  \
	VGF2P8AFFINEQB $0, Z29, Z16, Z16;    \
	VGF2P8AFFINEQB $0, Z30, Z17, Z17;    \
	VPTERNLOGQ     $0x96, Z18, Z17, Z16; \
	VMOVDQU8       Z16, K1, (DI)(DX*1);  \
	VGF2P8AFFINEQB $0, Z31, Z16, Z16

// The same for a whole vector that starts on a byte. The next store covers the lanes that are not live.
#define LOAD_ALIGNED \
	VMOVDQU64        (SI)(DX*1), Z16;      \
	VPXORQ           (R9)(DX*1), Z16, Z16; \
	VMOVDQU64        Z16, (DI)(DX*1);      \
	VGF2P8AFFINEQB.Z $0, Z31, Z16, K1, Z16

// func syndromesGFNI(shape, pass, roots, inverses, dst, src, next, mask, left, right) uint64
TEXT ·syndromesGFNI(SB), NOSPLIT, $0-88
	MOVQ         shape+0(FP), AX
	MOVQ         pass+8(FP), BX
	MOVQ         roots+16(FP), R10
	MOVQ         inverses+24(FP), R11
	MOVQ         dst+32(FP), DI
	MOVQ         src+40(FP), SI
	MOVQ         next+48(FP), R8
	MOVQ         mask+56(FP), R9
	VPBROADCASTQ left+64(FP), Z29
	VPBROADCASTQ right+72(FP), Z30
	VPBROADCASTQ vectorShape_toField(AX), Z31
	PAIRS(START)

	XORL  DX, DX                       // the offset in the block
	KMOVQ vectorShape_fullMask(AX), K1
	MOVQ  vectorShape_step(AX), R12
	MOVQ  vectorShape_full(AX), CX
	TESTQ CX, CX
	JZ    last
	TESTQ $1, CX                       // enter so that the last step goes into a
	JNZ   odd
	JMP   even

	// The last vectors are left to the masked loads, which stay inside the block.
aligned:
	LOAD_ALIGNED
	PAIRS(INTO_A)
	ADDQ R12, DX
	LOAD_ALIGNED
	PAIRS(INTO_B)
	ADDQ R12, DX
	SUBQ $2, CX
	CMPQ CX, $2
	JA   aligned

even:
	LOAD
	PAIRS(INTO_A)
	ADDQ R12, DX
	DECQ CX

odd:
	LOAD
	PAIRS(INTO_B)
	ADDQ R12, DX
	DECQ CX
	JZ   last
	CMPQ CX, $2
	JBE  even
	CMPQ SI, R8 // they are one if there is no shift
	JE   aligned
	JMP  even

last:
	KMOVQ vectorShape_lastMask(AX), K1
	LOAD
	PAIRS(INTO_A)
	PAIRS(WEIGH)
	CMPQ  vectorShape_depth(AX), $8
	JE    gather

	LEAQ vectorShape_foldFrom(AX), DX

fold:
	KMOVQ     vectorShape_foldMask(AX)(CX*8), K1 // CX counts up from 0
	VMOVDQU64 (DX), Z17
	PAIRS(FOLD)
	ADDQ      $64, DX
	INCQ      CX
	CMPQ      CX, vectorShape_folds(AX)
	JB        fold

	VPXORQ Z17, Z17, Z17
	PAIRS(STORE)
	VMOVQ  X17, ret+80(FP)
	VZEROUPPER
	RET

gather:
	GATHER(Z0, Z1, Z2, Z3, Z4, Z5, Z6, Z7)
	GATHER(Z15, Z14, Z13, Z12, Z11, Z10, Z9, Z8)
	VMOVDQU64     Z0, (R10)
	VMOVDQU64     Z15, (R11)
	VPORQ         Z15, Z0, Z0
	VEXTRACTI64X4 $1, Z0, Y1
	VPOR          Y1, Y0, Y0
	VEXTRACTI128  $1, Y0, X1
	VPOR          X1, X0, X0
	VPUNPCKHQDQ   X0, X0, X1
	VPOR          X1, X0, X0
	VMOVQ         X0, ret+80(FP)
	VZEROUPPER
	RET
