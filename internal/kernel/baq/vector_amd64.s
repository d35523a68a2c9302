//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Pick four quads out of Z0, look their codes up in Z2:Z3, and store the floats.
#define QUADS(order, offset) \
	VPERMB    Z0, order, Z1; \
	VPERMI2PS Z3, Z2, Z1;    \
	VMOVUPS   Z1, offset(DI)

// func reconstructAVX512(dst, codes, stride, values, groups): 16 quads a group.
TEXT ·reconstructAVX512(SB), NOSPLIT, $0-40
	MOVQ      dst+0(FP), DI
	MOVQ      codes+8(FP), SI
	MOVQ      stride+16(FP), DX
	MOVQ      values+24(FP), AX
	MOVQ      groups+32(FP), CX
	LEAQ      (DX)(DX*2), BX
	VMOVUPS   (AX), Z2
	VMOVUPS   64(AX), Z3
	VMOVDQU32 ·reconstructOrder+0(SB), Z4
	VMOVDQU32 ·reconstructOrder+64(SB), Z5
	VMOVDQU32 ·reconstructOrder+128(SB), Z6
	VMOVDQU32 ·reconstructOrder+192(SB), Z7

group:
	// One section in each lane.
	VMOVDQU      (SI), X0
	VINSERTI32X4 $1, (SI)(DX*1), Z0, Z0
	VINSERTI32X4 $2, (SI)(DX*2), Z0, Z0
	VINSERTI32X4 $3, (SI)(BX*1), Z0, Z0
	QUADS(Z4, 0)
	QUADS(Z5, 64)
	QUADS(Z6, 128)
	QUADS(Z7, 192)
	ADDQ         $16, SI
	ADDQ         $256, DI
	DECQ         CX
	JNZ          group
	VZEROUPPER
	RET

// func unpackAVX512(codes, data, shape, groups): 64 codes a group.
TEXT ·unpackAVX512(SB), NOSPLIT, $0-32
	MOVQ     codes+0(FP), DI
	MOVQ     data+8(FP), SI
	MOVQ     shape+16(FP), AX
	MOVQ     groups+24(FP), CX
	VMOVDQU8 unpackShape_gather(AX), Z1
	VMOVDQU8 unpackShape_shifts(AX), Z2
	KMOVQ    unpackShape_mask(AX), K1

group:
	VMOVDQU8.Z     (SI), K1, Z0              // just the bytes of these codes
	VPERMB         Z0, Z1, Z0                // eight codes in each word
	VPMULTISHIFTQB Z0, Z2, Z0                // one in each byte
	VMOVDQU8       Z0, (DI)
	ADDQ           unpackShape_step(AX), SI
	ADDQ           $64, DI
	DECQ           CX
	JNZ            group
	VZEROUPPER
	RET

// Bring 16 codes of Z0 to the top of their words, take the nine bits after the
// sign, negate them where it is set, and store them as floats.
#define SAMPLES(order, offset) \
	VPERMB    Z0, order, Z1;  \
	VPSLLVD   Z6, Z1, Z1;     \
	VPMOVD2M  Z1, K2;         \
	VPSLLD    $1, Z1, Z1;     \
	VPSRLD    $23, Z1, Z1;    \
	VPSUBD    Z1, Z7, K2, Z1; \
	VCVTDQ2PS Z1, Z1;         \
	VMOVUPS   Z1, offset(DI)

// Load the next ten bytes of a section into a lane of Z0.
#define LANE(n, address) \
	VMOVDQU8.Z   address, K1, X1; \
	VINSERTI32X4 $n, X1, Z0, Z0

// func bypassAVX512(dst, data, stride, groups): 8 quads a group.
TEXT ·bypassAVX512(SB), NOSPLIT, $0-32
	MOVQ      dst+0(FP), DI
	MOVQ      data+8(FP), SI
	MOVQ      stride+16(FP), DX
	MOVQ      groups+24(FP), CX
	LEAQ      (DX)(DX*2), BX
	VMOVDQU32 ·bypassOrder+0(SB), Z4
	VMOVDQU32 ·bypassOrder+64(SB), Z5
	VMOVDQU32 ·bypassShifts(SB), Z6
	VPXORD    Z7, Z7, Z7
	MOVL      $0x3ff, AX
	KMOVD     AX, K1

group:
	VMOVDQU8.Z (SI), K1, X0
	LANE(1, (SI)(DX*1))
	LANE(2, (SI)(DX*2))
	LANE(3, (SI)(BX*1))
	SAMPLES(Z4, 0)
	SAMPLES(Z5, 64)
	ADDQ       $10, SI
	ADDQ       $128, DI
	DECQ       CX
	JNZ        group
	VZEROUPPER
	RET
