// Pipeline writes what four commands would, with the library alone:
//
//	pipeline decode|level0|sar|oem OUTPUT RECORDING...
package main

import (
	"cmp"
	"context"
	"errors"
	"log"
	"os"
	"path/filepath"
	"runtime"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/products"
	"github.com/downlink/downlink/tables"
)

var jobs = runtime.GOMAXPROCS(0)

func main() {
	if len(os.Args) < 4 {
		log.Fatal("usage: pipeline decode|level0|sar|oem OUTPUT RECORDING...")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3:]); err != nil {
		log.Fatal(err)
	}
}

func run(job, output string, inputs []string) error {
	if job == "level0" {
		return level0(output, inputs)
	}
	recording, err := downlink.OpenRecording(inputs...)
	if err != nil {
		return err
	}
	defer recording.Close()
	r, err := downlink.NewReader(recording, downlink.Options{Jobs: jobs})
	if err != nil {
		return err
	}
	var rows map[string]int64
	switch job {
	case "decode":
		var summary tables.Summary
		summary, err = tables.Write(r, tables.InFolder(output), tables.Options{Jobs: jobs})
		rows = summary.Rows
	case "sar":
		arrays := products.NewArrays(tables.InFolder(output), products.ArrayOptions{Jobs: jobs})
		err = cmp.Or(arrays.AddAll(r), arrays.Close())
		rows = arrays.Summary().Rows
	case "oem":
		return oem(r, output)
	default:
		return errors.New("there is no job " + job)
	}
	if err != nil {
		return err
	}
	manifest := products.NewManifest(r, inputs...)
	manifest.AddRows(rows)
	return save(manifest, output)
}

// level0 is packets --sort --split --by-day.
func level0(dir string, inputs []string) error {
	files := downlink.FindFiles(inputs...)
	r, err := files.Sort(context.Background(), nil, downlink.Options{Jobs: jobs})
	if err != nil {
		return err
	}
	splitter := products.NewSplitter(tables.InFolder(dir), products.SplitOptions{ByDay: true})
	if err := cmp.Or(r.Each(splitter.Add, nil), splitter.Close()); err != nil {
		return err
	}
	manifest := products.NewManifest(r, inputs...)
	manifest.Files = splitter.Files(r.Stats().APIDs)
	if err := manifest.Identify(files.Paths...); err != nil {
		return err
	}
	return save(manifest, dir)
}

func oem(r *downlink.Reader, path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	message, router := products.NewOEM(file, products.EphemerisOptions{}), r.Router()
	err = r.Each(func(p *downlink.Packet) error {
		message.Add(r.Decode(router, p))
		return nil
	}, nil)
	return cmp.Or(err, message.Close(), file.Close())
}

// save adds the files of a folder that have no rows, such as photos, and writes the manifest there.
func save(manifest *products.Manifest, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		manifest.Files = append(manifest.Files, products.File{Name: entry.Name()})
	}
	file, err := os.Create(filepath.Join(dir, products.ManifestName))
	if err != nil {
		return err
	}
	return cmp.Or(manifest.Write(file), file.Close())
}
