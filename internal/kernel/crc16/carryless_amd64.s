//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// func sumCarryless(data *byte, n int, c *foldingConstants) uint16
// X0 is a polynomial of 128 bits with the same remainder as all that has been read.
TEXT ·sumCarryless(SB), NOSPLIT, $0-26
	MOVQ    data+0(FP), SI
	MOVQ    n+8(FP), CX
	MOVQ    c+16(FP), AX
	LEAQ    (SI)(CX*1), DI                         // the end
	NEGQ    CX
	ANDQ    $15, CX                                // what the first block lacks
	VMOVDQU (SI), X0
	VPSHUFB foldingConstants_reverse(AX)(CX*1), X0, X0
	VPXOR   foldingConstants_preset(AX)(CX*1), X0, X0
	ADDQ    $16, SI
	SUBQ    CX, SI
	VMOVDQU foldingConstants_fold(AX), X3
	JMP     test

block:
	VPCLMULQDQ $0x00, X3, X0, X1                   // each half moves on by 128 bits
	VPCLMULQDQ $0x11, X3, X0, X0
	VMOVDQU    (SI), X2
	VPSHUFB    foldingConstants_reverse(AX), X2, X2
	VPXOR      X2, X1, X1
	VPXOR      X1, X0, X0
	ADDQ       $16, SI

test:
	CMPQ SI, DI
	JB   block

	VPCLMULQDQ $0x00, foldingConstants_finish(AX), X0, X1 // times x^16, in 80 bits
	VPCLMULQDQ $0x11, foldingConstants_finish(AX), X0, X0
	VPXOR      X1, X0, X0
	VPCLMULQDQ $0x01, foldingConstants_reduce(AX), X0, X1 // in the low 64
	VPXOR      X1, X0, X0
	VPSRLQ     $16, X0, X1
	VPCLMULQDQ $0x10, foldingConstants_reduce(AX), X1, X1
	VPSRLDQ    $6, X1, X1                                 // the quotient
	VPCLMULQDQ $0x00, foldingConstants_poly(AX), X1, X1
	VPXOR      X1, X0, X0
	VMOVD      X0, AX
	MOVW       AX, ret+24(FP)
	RET
