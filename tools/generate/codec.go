package main

import (
	"fmt"
	"log"
	"strings"

	"github.com/downlink/downlink/internal/codec/layout"
)

// A place is where a field lies: at bit, plus stride for each step of a loop's i.
type place struct{ bit, stride int }

func (p place) String() string {
	if p.stride == 0 {
		return fmt.Sprint(p.bit)
	}
	return fmt.Sprintf("%d+%d*i", p.bit, p.stride)
}

// walk writes a statement for each field on the wire, in order, and a loop round those of a group.
func (g *generator) walk(r *record, statement func(field, place) string) {
	bit := 0
	for i := range len(r.fields) + 1 {
		for _, group := range r.groups {
			for fields := group.fields; group.after == i && group.length > 0 && len(fields) > 0; {
				n := 1
				for n < len(fields) && !fields[n].NewRun {
					n++
				}
				g.loop(group.path, fields[:n], bit, statement)
				bit, fields = bit+group.length*width(fields[:n]), fields[n:]
			}
		}
		if i < len(r.fields) && r.fields[i].Bits > 0 {
			g.code.WriteString(statement(r.fields[i], place{bit: bit}))
			bit += r.fields[i].Bits
		}
	}
}

func (g *generator) loop(path string, fields []field, bit int, statement func(field, place) string) {
	var body string
	for _, f := range fields {
		body += statement(f, place{bit, width(fields)})
		bit += f.Bits
	}
	if body != "" {
		g.printf("for i := range %s {\ne := &%[1]s[i]\n%s}\n", path, body)
	}
}

// load returns an expression of type uint64 for n bits of d.
func loadBits(at place, n int) string {
	first, bytes := at.bit/8, (at.bit%8+n+7)/8
	if bytes > 8 {
		log.Fatalf("the field at bit %d spans more than eight bytes", at.bit)
	}
	if at.stride != 0 {
		return fmt.Sprintf("wire.Get(d, %s, %d)", at, n)
	}
	var parts []string
	for left := bytes; left > 0; {
		size := 8
		for size > left {
			size /= 2
		}
		part := fmt.Sprintf("uint64(binary.BigEndian.Uint%d(d[%d:]))", 8*size, first)
		if size == 1 {
			part = fmt.Sprintf("uint64(d[%d])", first)
		}
		first, left = first+size, left-size
		if left > 0 {
			part += fmt.Sprint("<<", 8*left)
		}
		parts = append(parts, part)
	}
	value := strings.Join(parts, "|")
	if len(parts) > 1 {
		value = "(" + value + ")"
	}
	if spare := -(at.bit + n) & 7; spare != 0 {
		value += fmt.Sprint(">>", spare)
	}
	if at.bit%8 != 0 {
		value += fmt.Sprintf("&%#x", uint64(1)<<n-1)
	}
	return value
}

func decodeField(f field, at place) string {
	if f.isCount {
		return "n := int(" + loadBits(at, f.Bits) + ")\n"
	}
	if f.Kind == layout.Bytes {
		return fmt.Sprintf("copy(%s[:], d[(%s)/8:])\n", f.path, at)
	}
	value := loadBits(at, f.Bits)
	if whole, ok := strings.CutPrefix(value, "uint64("); ok && f.Bits == f.Size && at.bit%8 == 0 {
		value = strings.TrimSuffix(whole, ")")
	}
	switch {
	case f.Kind == layout.Bool:
		return fmt.Sprintf("%s = %s != 0\n", f.path, value)
	case f.Kind == layout.Float32 || f.Kind == layout.Float64:
		return fmt.Sprintf("%s = math.Float%dfrombits(uint%[2]d(%s))\n", f.path, f.Size, value)
	case f.Kind == layout.Signed && f.Bits < f.Size:
		value = fmt.Sprintf("int64(%s)<<%d>>%[2]d", value, 64-f.Bits)
	}
	return fmt.Sprintf("%s = %s(%s)\n", f.path, f.goType, value)
}

func encodeField(f field, at place) string {
	value := "uint64(" + f.path + ")"
	switch f.Kind {
	case layout.Bytes:
		return fmt.Sprintf("copy(d[(%s)/8:], %s[:])\n", at, f.path)
	case layout.Bool:
		value = "wire.Bit(" + f.path + ")"
	case layout.Float32, layout.Float64:
		value = fmt.Sprintf("uint64(math.Float%dbits(%s))", f.Size, f.path)
	}
	return fmt.Sprintf("wire.Put(d, %s, %d, %s)\n", at, f.Bits, value)
}

// checkField returns the statements that refuse a value. wrap is a format for the error.
func checkField(f field, wrap string) (code string) {
	refuse := func(condition, err string) {
		code += fmt.Sprintf("if v := int64(%s); %s {\nreturn "+wrap+"\n}\n", f.path, condition, err)
	}
	tooWide := fmt.Sprintf("wire.TooWide(%q, v, %d)", f.Name, f.Bits)
	switch {
	case f.Bits == f.Size:
	case f.Kind == layout.Unsigned:
		refuse(fmt.Sprintf("v>>%d != 0", f.Bits), tooWide)
	case f.Kind == layout.Signed:
		refuse(fmt.Sprintf("v<<%d>>%[1]d != v", 64-f.Bits), tooWide)
	}
	if f.allowed != "" {
		var outside []string
		for part := range strings.SplitSeq(f.allowed, ",") {
			if low, high, isSpan := strings.Cut(part, ".."); isSpan {
				outside = append(outside, fmt.Sprintf("(v < %s || v > %s)", decimal(number(low)), decimal(number(high))))
			} else {
				outside = append(outside, "v != "+decimal(number(part)))
			}
		}
		refuse(strings.Join(outside, " && "), fmt.Sprintf("wire.OutOfRange(%q, v, %q)", f.Name, f.allowed))
	}
	return code
}

// codec writes decodeT, validateT and appendT.
func (g *generator) codec(r *record) {
	name, fixed, tail := title(r.name), r.bits()/8, r.tail
	itemLen, mismatch := 1, "!="
	if tail != nil {
		itemLen, mismatch = max(width(tail.fields)/8, 1), "<"
	}

	g.printf("\nfunc decode%s(r *%s, d []byte) error {\nif len(d) %s %d {\nreturn wire.WrongLength(len(d), %[4]d)\n}\n", name, r.name, mismatch, fixed)
	g.walk(r, decodeField)
	if tail != nil {
		if r.countBits == 0 {
			g.printf("n := (len(d) - %d) / %d\n", fixed, itemLen)
		}
		g.printf("if len(d)-%d != n*%d {\nreturn wire.WrongItems(len(d)-%[1]d, n, %[2]d)\n}\n", fixed, itemLen)
		if tail.fields == nil {
			g.printf("%s = d[%d:]\n", tail.path, fixed)
		} else {
			g.printf("%s = wire.Resize(%[1]s, n)\n", tail.path)
			g.loop(tail.path, tail.fields, 8*fixed, decodeField)
		}
	}

	g.printf("return nil\n}\n\nfunc validate%s(r *%s) error {\n", name, r.name)
	g.walk(r, func(f field, _ place) string { return checkField(f, "%s") })
	if tail != nil {
		g.loop(tail.path, tail.fields, 0, func(f field, _ place) string { return checkField(f, "wire.InItem(%s, i)") })
	}

	g.printf("return nil\n}\n\nfunc append%s(b []byte, r *%s) ([]byte, error) {\nif err := validate%[1]s(r); err != nil {\nreturn b, err\n}\n", name, r.name)
	switch {
	case tail != nil && tail.fields != nil:
		g.printf("b, d := wire.Extend(b, %d+%d*len(%s))\n", fixed, itemLen, tail.path)
	case fixed > 0:
		g.printf("b, d := wire.Extend(b, %d)\n", fixed)
	}
	g.walk(r, encodeField)
	if tail != nil && tail.fields == nil {
		g.printf("b = append(b, %s...)\n", tail.path)
	} else if tail != nil {
		g.loop(tail.path, tail.fields, 8*fixed, encodeField)
	}
	g.printf("return b, nil\n}\n")
}
