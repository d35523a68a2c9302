package xtce_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/products/internal/xtce"
	"github.com/downlink/downlink/str"
)

type node struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []*node    `xml:",any"`
}

func (n *node) attr(name string) string {
	if i := slices.IndexFunc(n.Attrs, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
		return n.Attrs[i].Value
	}
	return ""
}

func (n *node) number(name string) float64 {
	x, _ := strconv.ParseFloat(n.attr(name), 64)
	return x
}

func (n *node) all(name string) (found []*node) {
	for _, child := range n.Children {
		if child.XMLName.Local == name {
			found = append(found, child)
		}
		found = append(found, child.all(name)...)
	}
	return found
}

// A machine decodes a packet from the XML alone, as a control system would.
type machine struct {
	named      map[string]*node
	containers []*node
	packet     *big.Int
	left       int // bits
	values     map[string]*big.Int
}

func (m *machine) value(ref *node) float64 {
	return float64(m.values[ref.attr("parameterRef")].Int64())
}

func (m *machine) amount(n *node) int {
	if fixed := n.all("FixedValue"); fixed != nil {
		bits, _ := strconv.Atoi(fixed[0].Text)
		return bits
	}
	line := n.all("LinearAdjustment")[0]
	return int(m.value(n.all("ParameterInstanceRef")[0])*line.number("slope") + line.number("intercept"))
}

func (m *machine) read(container *node) {
	for _, entry := range container.all("EntryList")[0].Children {
		if ref := entry.attr("containerRef"); ref != "" {
			for range m.amount(entry) {
				m.read(m.named[ref])
			}
			continue
		}
		t := m.named[m.named[entry.attr("parameterRef")].attr("parameterTypeRef")]
		encoding := slices.Concat(t.all("IntegerDataEncoding"), t.all("FloatDataEncoding"), t.all("BinaryDataEncoding"))[0]
		bits := int(encoding.number("sizeInBits"))
		if bits == 0 {
			bits = m.amount(encoding)
		}
		m.left -= bits
		modulus := new(big.Int).Lsh(big.NewInt(1), uint(bits))
		v := new(big.Int).Rsh(m.packet, uint(m.left))
		v.Mod(v, modulus)
		if encoding.attr("encoding") == "twosComplement" && v.Bit(bits-1) == 1 {
			v.Sub(v, modulus)
		}
		m.values[entry.attr("parameterRef")] = v
	}
}

func (m *machine) admits(base *node) bool {
	conditions := base.all("Condition")
	if conditions != nil {
		return slices.ContainsFunc(conditions, func(c *node) bool { return strconv.Itoa(int(m.value(c.Children[0]))) == c.Children[2].Text })
	}
	return !slices.ContainsFunc(base.all("Comparison"), func(c *node) bool {
		got, want := m.value(c), c.number("value")
		return !map[string]bool{"==": got == want, "<=": got <= want, ">=": got >= want}[c.attr("comparisonOperator")]
	})
}

func (m *machine) decode(t *testing.T, packet []byte) (name string) {
	t.Helper()
	m.packet, m.left, m.values = new(big.Int).SetBytes(packet), 8*len(packet), map[string]*big.Int{}
	for next := []string{"ccsds_packet"}; next != nil; {
		require.Len(t, next, 1, "one container fits")
		name, next = next[0], nil
		m.read(m.named[name])
		for _, c := range m.containers {
			if base := c.all("BaseContainer"); base != nil && base[0].attr("containerRef") == name && m.admits(base[0]) {
				next = append(next, c.attr("name"))
			}
		}
	}
	require.Zero(t, m.left, name)
	return name
}

func TestXTCEDecodesTheReferencePackets(t *testing.T) {
	var text bytes.Buffer
	require.NoError(t, xtce.Write(&text))
	var root node
	require.NoError(t, xml.Unmarshal(text.Bytes(), &root))
	m := machine{named: map[string]*node{}, containers: root.all("SequenceContainer")}
	for _, set := range root.Children[0].Children {
		for _, n := range set.Children {
			require.Regexp(t, `^\w+$`, n.attr("name"))
			require.Nil(t, m.named[n.attr("name")], "%s is defined once", n.attr("name"))
			m.named[n.attr("name")] = n
		}
	}
	for _, line := range root.all("LinearAdjustment") {
		require.Regexp(t, `^\d+ -?\d+$`, line.attr("slope")+" "+line.attr("intercept"), "Yamcs takes whole numbers only")
	}
	command, err := (&str.TCEnableEvents{EIDs: []str.EID{0x420, 0x421}}).AppendBinary(nil)
	require.NoError(t, err)
	require.Equal(t, "str_tc_enable_events", m.decode(t, command))

	type reference struct {
		Kind, Hex string
		Raw       map[string]json.RawMessage
	}
	plain, compared := strings.NewReplacer("_", ""), 0
	for _, want := range fixtures.JSON[reference](t, "data/packets/expected.jsonl") {
		name := m.decode(t, fixtures.Unsealed(want.Hex))
		require.True(t, strings.HasSuffix(name, "_"+strings.ToLower(want.Kind)), name)
		for parameter, got := range m.values {
			for key, raw := range want.Raw {
				if value, isInteger := new(big.Int).SetString(string(raw), 10); isInteger && plain.Replace(parameter) == plain.Replace(name+strings.ToLower(key)) {
					require.Equal(t, value.String(), got.String(), parameter)
					compared++
				}
			}
		}
	}
	require.Greater(t, compared, 600)
}
