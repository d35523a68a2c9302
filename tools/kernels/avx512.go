package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// avx512 adds to avo what the AVX-512 kernels share. avo chooses their registers.
type avx512 struct{ *build.Context }

// made returns a new vector, which is the last operand of an instruction.
func (k avx512) made(instruction func(...operand.Op), sources ...operand.Op) reg.VecVirtual {
	v := k.ZMM()
	instruction(append(sources, v)...)
	return v
}

func (k avx512) copyOf(v operand.Op) reg.VecVirtual { return k.made(k.VMOVDQA64, v) }

func (k avx512) pointer(argument string) operand.Mem {
	return operand.Mem{Base: k.Load(k.Param(argument), k.GP64())}
}

func (k avx512) repeat(word uint64) reg.VecVirtual {
	r := k.GP64()
	k.MOVQ(operand.U64(word), r)
	return k.made(k.VPBROADCASTQ, r)
}

// lookUp128 looks each byte's low seven bits up in a table.
func (k avx512) lookUp128(table operand.Mem, indexes reg.VecVirtual) reg.VecVirtual {
	v := k.made(k.VMOVDQU64, table)
	k.VPERMT2B(table.Offset(64), indexes, v)
	return v
}

func (k avx512) lookUp256(table operand.Mem, indexes reg.VecVirtual) reg.VecVirtual {
	high := k.K()
	k.VPMOVB2M(indexes, high)
	return k.made(k.VPBLENDMB, k.lookUp128(table.Offset(128), indexes), k.lookUp128(table, indexes), high)
}
