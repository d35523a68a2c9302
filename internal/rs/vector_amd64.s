//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Z0 to Z15 each accumulate one syndrome of every word.
#define EACH(OP) \
	OP(0, Z0);   OP(1, Z1);   OP(2, Z2);   OP(3, Z3);   \
	OP(4, Z4);   OP(5, Z5);   OP(6, Z6);   OP(7, Z7);   \
	OP(8, Z8);   OP(9, Z9);   OP(10, Z10); OP(11, Z11); \
	OP(12, Z12); OP(13, Z13); OP(14, Z14); OP(15, Z15)

#define CLEAR(j, acc) VPXORQ acc, acc, acc

// One step of Horner's rule: acc = acc·stride + symbols.
#define HORNER(j, acc) \
	VGF2P8MULB (vectorPass_stride+64*j)(BX), acc, acc; \
	VPXORQ     Z16, acc, acc

#define WEIGH(j, acc) VGF2P8MULB (vectorPass_weight+64*j)(BX), acc, acc

// Add the upper half of the live lanes to the lower.
#define FOLD(j, acc) \
	VPERMB.Z acc, Z17, K1, Z16; \
	VPXORQ   Z16, acc, acc

// Store the low eight lanes, and note whether any is set.
#define STORE(j, acc) \
	VMOVDQA64 acc, Z16;        \
	VMOVQ     X16, (8*j)(R10); \
	VPORQ     Z16, Z17, Z17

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

// func syndromesGFNI(shape, pass, out, dst, src, next, mask, left, right) uint64
TEXT ·syndromesGFNI(SB), NOSPLIT, $0-80
	MOVQ         shape+0(FP), AX
	MOVQ         pass+8(FP), BX
	MOVQ         out+16(FP), R10
	MOVQ         dst+24(FP), DI
	MOVQ         src+32(FP), SI
	MOVQ         next+40(FP), R8
	MOVQ         mask+48(FP), R9
	VPBROADCASTQ left+56(FP), Z29
	VPBROADCASTQ right+64(FP), Z30
	VPBROADCASTQ vectorShape_toField(AX), Z31
	EACH(CLEAR)

	XORL  DX, DX                       // the offset in the block
	KMOVQ vectorShape_fullMask(AX), K1
	MOVQ  vectorShape_full(AX), CX
	TESTQ CX, CX
	JZ    last

full:
	LOAD
	EACH(HORNER)
	ADDQ vectorShape_step(AX), DX
	DECQ CX
	JNZ  full

last:
	KMOVQ vectorShape_lastMask(AX), K1
	LOAD
	EACH(HORNER)
	EACH(WEIGH)

	LEAQ vectorShape_foldFrom(AX), DX

fold:
	KMOVQ     vectorShape_foldMask(AX)(CX*8), K1 // CX counts up from 0
	VMOVDQU64 (DX), Z17
	EACH(FOLD)
	ADDQ      $64, DX
	INCQ      CX
	CMPQ      CX, vectorShape_folds(AX)
	JB        fold

	VPXORQ Z17, Z17, Z17
	EACH(STORE)
	VMOVQ  X17, ret+72(FP)
	VZEROUPPER
	RET
