//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// These turn each eight bytes round, and bring the low halves of four words together.
DATA shuffles<>+0(SB)/8, $0x0001020304050607
DATA shuffles<>+8(SB)/8, $0x08090a0b0c0d0e0f
DATA shuffles<>+16(SB)/8, $0x0000000200000000
DATA shuffles<>+24(SB)/8, $0x0000000600000004
GLOBL shuffles<>(SB), RODATA|NOPTR, $32

// FETCH puts the eight bytes of a field into all of x.
#define FETCH(lane, x) \
	MOVL         (group_at+4*lane)(BX), AX; \
	VPBROADCASTQ (SI)(AX*1), x

// func loadLanes(values *uint64, count int, groups *group, data *byte, packets, size int)
TEXT ·loadLanes(SB), NOSPLIT, $0-48
	MOVQ           values+0(FP), DI
	MOVQ           data+24(FP), SI
	MOVQ           packets+32(FP), DX
	VBROADCASTI128 shuffles<>+0(SB), Y4
	VBROADCASTI128 shuffles<>+16(SB), Y5

packet:
	MOVQ count+8(FP), CX
	MOVQ groups+16(FP), BX

group:
	FETCH(0, Y0)
	FETCH(1, Y1)
	FETCH(2, Y2)
	FETCH(3, Y3)
	VPBLENDD  $0x0c, Y1, Y0, Y0
	VPBLENDD  $0xc0, Y3, Y2, Y2
	VPBLENDD  $0xf0, Y2, Y0, Y0
	VPSHUFB   Y4, Y0, Y0
	VPAND     group_mask(BX), Y0, Y0
	VPSRLVQ   group_right(BX), Y0, Y0
	VPAND     group_single(BX), Y0, Y1 // the floats alone
	VPXOR     Y1, Y0, Y0               // and the integers
	VPXOR     group_sign(BX), Y0, Y0
	VPSUBQ    group_sign(BX), Y0, Y0
	VPERMD    Y1, Y5, Y1
	VCVTPS2PD X1, Y1
	VPOR      Y1, Y0, Y0
	SUBQ      $4, CX
	JL        rest
	VMOVDQU   Y0, (DI)
	LEAQ      32(DI), DI
	LEAQ      group__size(BX), BX
	JG        group
	JMP       next

rest: // one to three values
	TESTQ        $2, CX
	JZ           odd
	VMOVDQU      X0, (DI)
	VEXTRACTI128 $1, Y0, X0
	ADDQ         $16, DI

odd:
	TESTQ $1, CX
	JZ    next
	VMOVQ X0, (DI)
	ADDQ  $8, DI

next:
	ADDQ size+40(FP), SI
	DECQ DX
	JNZ  packet
	VZEROUPPER
	RET
