package scenarios_test

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/strangers"
)

var (
	links     = flag.Int("links", fixtures.Pick(18, 300), "random links to draw; files and stations are in proportion")
	firstSeed = flag.Uint64("first", 0, "the seed of the first link or file")
)

func TestStrangeLinksAreReadOrRefused(t *testing.T) {
	t.Parallel()
	t.Run("tidy", func(t *testing.T) {
		readLinks(t, *links, 97, func(rng *rand.Rand) (strangers.Link, int) { return strangers.Draw(rng), 30 + rng.IntN(120) })
	})
	t.Run("habits", func(t *testing.T) {
		readLinks(t, *links/3, 85, func(rng *rand.Rand) (strangers.Link, int) {
			return strangers.Draw(rng).WithHabits(rng), 40 + rng.IntN(260)
		})
	})
	t.Run("short", func(t *testing.T) {
		readLinks(t, *links/2, 75, func(rng *rand.Rand) (strangers.Link, int) {
			return strangers.Draw(rng).WithHabits(rng), 2 + rng.IntN(20)
		})
	})
}

func TestStrangePacketFilesAreReadOrRefused(t *testing.T) {
	fixtures.OnlyIfLong(t)
	t.Parallel()
	readDrawn(t, *links/3, 60, "files", func(seed uint64) drawn {
		rng := fixtures.Rand(seed)
		file := strangers.DrawFile(rng)
		return drawn{Pass: file.Record(rng), name: fmt.Sprintf("seed %d: %+v", seed, file)}
	})
}

func (r *result) firstInvented(pass strangers.Pass) []byte {
	sent := set(pass.Sent)
	for _, p := range r.packets {
		if !sent[string(p)] {
			return p
		}
	}
	return nil
}

// missing counts the packets that are due and did not come. None may be invented, or dropped in silence.
func (r *result) missing(t *testing.T, pass strangers.Pass, name string) (lost int) {
	if p := r.firstInvented(pass); p != nil {
		t.Errorf("invented % x in %s", p[:6], name)
	}
	found := set(r.packets)
	for _, p := range pass.Due {
		if !found[string(p)] {
			lost++
		}
	}
	assert.True(t, lost == 0 || len(r.losses) > 0, "%d dropped in silence in %s", lost, name)
	return lost
}

// readLinks draws n links and their number of frames.
func readLinks(t *testing.T, n, percent int, draw func(*rand.Rand) (strangers.Link, int)) {
	t.Parallel()
	readDrawn(t, n, percent, "links", func(seed uint64) drawn {
		rng := fixtures.Rand(seed)
		link, frames := draw(rng)
		pass, name := link.Record(rng, frames), fmt.Sprintf("seed %d, %d frames: %+v", seed, frames, link)
		return drawn{pass, name, func(got *result) {
			// A packet that the cut takes has used a shared count, and is truly missing.
			if !link.Dropouts && !link.Damage && (!link.Cut || !link.SharedSeq) {
				assert.Zero(t, got.stats.Frames.Missing+got.stats.Packets.Missing, "%s: nothing is missing\n%v", name, got.losses)
			}
			if seed%8 == 0 {
				require.Equal(t, got.packets, read(t, choppyReader{bytes.NewReader(pass.Recording), rng}, downlink.Options{}).packets, name)
			}
		}}
	})
}

// A drawn is a recording that was made at random.
type drawn struct {
	strangers.Pass
	name    string
	ifExact func(*result) // further checks, if any
}

// readDrawn reads n recordings with no options. At least so many percent must give every packet.
func readDrawn(t *testing.T, n, percent int, kind string, draw func(seed uint64) drawn) {
	var exact, refused, partial, inventing int
	for seed := *firstSeed; seed < *firstSeed+uint64(n); seed++ {
		d := draw(seed)
		var got result
		r, err := downlink.NewReader(bytes.NewReader(d.Recording), downlink.Options{OnLoss: got.lose})
		if err != nil {
			refused++
			t.Logf("%s\n%v\n%s", d.name, err, evidenceOf(err))
			continue
		}
		got.collect(t, r)
		lost := got.missing(t, d.Pass, d.name+"\n"+r.Explain())
		if got.firstInvented(d.Pass) != nil {
			inventing++
			continue
		}
		if lost > 0 {
			partial++
			t.Logf("%s: %d of %d lost\n%s\n%v", d.name, lost, len(d.Due), r.Explain(), got.losses[:min(len(got.losses), 4)])
			continue
		}
		exact++
		if d.ifExact != nil {
			d.ifExact(&got)
		}
	}
	t.Logf("of %d %s, %d gave every packet, %d some, %d were refused, and %d gave one that was not sent", n, kind, exact, partial, refused, inventing)
	require.GreaterOrEqual(t, 100*exact, percent*n)
}

// otherFiles are of every kind that is no recording.
func otherFiles(t *testing.T, rng *rand.Rand) map[string][]byte {
	size := 1 << (8 + rng.IntN(fixtures.Pick(6, 11)))
	size += rng.IntN(size)
	picture := image.NewGray(image.Rect(0, 0, 64+rng.IntN(500), 1+size/500))
	for i := range picture.Pix {
		picture.Pix[i] = uint8(max(14+14*math.Sin(float64(i%picture.Stride)/40+float64(i/picture.Stride)/30)+rng.NormFloat64(), 0))
	}
	var asPNG, asJPEG, archive bytes.Buffer
	require.NoError(t, png.Encode(&asPNG, picture))
	require.NoError(t, jpeg.Encode(&asJPEG, picture, nil))
	manual, err := os.ReadFile("docs/tables.md")
	require.NoError(t, err)
	w := tar.NewWriter(&archive)
	require.NoError(t, w.WriteHeader(&tar.Header{Name: "dark.raw", Size: int64(len(picture.Pix))}))
	_, err = w.Write(picture.Pix)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	files := map[string][]byte{
		"noise": fixtures.Noise(rng, size), "dark image": picture.Pix, "png": asPNG.Bytes(), "jpeg": asJPEG.Bytes(), "tar": archive.Bytes(),
		"text": manual, "gzipped image": gzipped(t, picture.Pix), "binary digits": []byte(strings.Repeat("0110100", size/7)),
	}
	record, constant := 8+4*rng.IntN(30), fixtures.Noise(rng, 128)
	for i := 0; len(files["bits"]) < size; i++ {
		files["bits"] = append(files["bits"], byte(rng.IntN(2)))
		files["sparse"] = append(files["sparse"], byte(rng.IntN(256)*(rng.IntN(10)/9)))
		files["soft bits"] = append(files["soft bits"], byte(int8(rng.NormFloat64()*20)))
		files["counts"] = be.AppendUint16(files["counts"], uint16(300+rng.NormFloat64()*20))
		files["small counts"] = be.AppendUint16(files["small counts"], uint16(rng.IntN(40)))
		files["sound"] = binary.LittleEndian.AppendUint16(files["sound"], uint16(int16(3000*math.Sin(float64(i)/9))))
		files["floats"] = binary.LittleEndian.AppendUint32(files["floats"], math.Float32bits(float32(rng.NormFloat64())))
		files["ramp"] = be.AppendUint32(files["ramp"], uint32(i))
		if i < size/record {
			files["table"] = append(be.AppendUint32(files["table"], uint32(70000+i)), constant[:record-4]...)
			files["sparse table"] = append(be.AppendUint32(files["sparse table"], uint32(70000+i)), make([]byte, record-4)...)
		}
	}
	return files
}

func TestOtherFilesGiveNoPacket(t *testing.T) {
	t.Parallel()
	for seed := range uint64(max(*links/100, 1)) {
		for name, data := range otherFiles(t, fixtures.Rand(seed)) {
			if r, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{}); err == nil {
				var got result
				got.collect(t, r)
				assert.Zero(t, len(got.packets)+int(got.stats.Packets.Encapsulated), "seed %d, %s of %d bytes\n%s", seed, name, len(data), r.Explain())
			}
		}
	}
}
