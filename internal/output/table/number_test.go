package table

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func checkFloat(t *testing.T, x float64) {
	t.Helper()
	var out slot
	if short := float64(float32(x)); math.Abs(short) >= 1e-6 && short != math.Trunc(short) {
		out.putFloat(short, true)
		if text, want := string(out.text()), strconv.FormatFloat(short, 'f', -1, 32); text != want {
			t.Fatalf("%s is written as %s", want, text)
		}
	}
	for _, n := range []int64{int64(x), int64(math.Float64bits(x))} {
		out.putInt(n)
		if text := string(out.text()); text != strconv.FormatInt(n, 10) {
			t.Fatalf("%d is written as %s", n, text)
		}
	}
	out.putFloat(x, false)
	text := string(out.text())
	if back, err := strconv.ParseFloat(text, 64); err != nil || back != x && !math.IsNaN(x) {
		t.Fatalf("%b is written as %s", x, text)
	}
	if abs := math.Abs(x); abs >= 1e-6 && x != math.Trunc(x) && abs < 1e15 {
		if want := strconv.FormatFloat(x, 'f', -1, 64); text != want {
			t.Fatalf("%s is written as %s", want, text)
		}
	}
}

func TestFloatsAreWrittenAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200_000 {
		count := float64(random.Int64() >> random.IntN(63))
		checkFloat(t, math.Ldexp(random.Float64()-0.5, random.IntN(80)-25))
		checkFloat(t, math.Ldexp(count, -random.IntN(64)))
		checkFloat(t, count/math.Pow10(random.IntN(22)))
	}
	for n := -25; n < 55; n++ {
		for _, x := range []float64{math.Ldexp(1, n), math.Pow10(n)} {
			checkFloat(t, math.Nextafter(x, 0))
			checkFloat(t, x)
			checkFloat(t, math.Nextafter(x, 2*x))
		}
	}
}

func FuzzFloat(f *testing.F) {
	f.Add(math.Float64bits(0.06201171875))
	f.Add(math.Float64bits(-1404999978.0999908))
	f.Fuzz(func(t *testing.T, raw uint64) { checkFloat(t, math.Float64frombits(raw)) })
}
