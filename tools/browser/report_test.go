package browser_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

type rendered struct {
	Title                                string
	Headings                             []string
	Overflow, Fetched, Scripts, Unloaded int
	SmallestText                         float64
}

const inspect = `({
	Title: document.querySelector("h1").textContent,
	Headings: [...document.querySelectorAll("h2")].map(h => h.textContent),
	Overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
	Fetched: performance.getEntriesByType("resource").length,
	Scripts: document.scripts.length,
	Unloaded: [...document.images].filter(i => !i.naturalWidth).length,
	SmallestText: Math.min(...[...document.querySelectorAll("svg text")].map(t => t.getBoundingClientRect())
		.filter(r => r.width).map(r => Math.max(r.width, r.height))),
})`

// TestReportInABrowser leaves screenshots in the folder that DOWNLINK_SCREENSHOTS names.
func TestReportInABrowser(t *testing.T) {
	ctx := browser(t)
	hostile := filepath.Join(t.TempDir(), `<script>alert(1)<img src=x onerror="alert(2)">.cadu`)
	require.NoError(t, os.WriteFile(hostile, load(t, sample("pass.cadu")), 0o600))
	for name, c := range map[string]struct {
		input    string
		headings []string
	}{
		"pass": {hostile, []string{
			"4 of 1,010 packets were lost (0.4%)", "Along the recording", "Timelines", "Attitude", "Orbit", "SAR takes", "Tracker photos", "Events and failed commands", "PUS packets",
		}},
		"cluster": {sample("cluster.dds"), []string{"Nothing was lost", "Timelines", "Magnetic field", "Housekeeping"}},
	} {
		page := filepath.Join(t.TempDir(), "report.html")
		require.NoError(t, exec.CommandContext(ctx, downlink, "report", c.input, "-o", page).Run())
		for device, width := range map[string]int64{"desktop": 1200, "phone": 375} {
			do(ctx, t, chromedp.EmulateViewport(width, 800))
			do(ctx, t, chromedp.Navigate("file://"+page))
			got, screenshot := do(ctx, t, chromedp.Evaluate[rendered](inspect)), do(ctx, t, chromedp.FullScreenshot(100))
			require.Greater(t, got.SmallestText, 11.0, device)
			require.Equal(t, rendered{Title: filepath.Base(c.input), Headings: c.headings, SmallestText: got.SmallestText}, got, device)
			if dir := os.Getenv("DOWNLINK_SCREENSHOTS"); dir != "" {
				require.NoError(t, os.WriteFile(filepath.Join(dir, name+"-"+device+".png"), screenshot, 0o600))
			}
		}
	}
}

func TestTableLabelsCanBeReadOnADarkPhone(t *testing.T) {
	ctx, page := browser(t), filepath.Join(t.TempDir(), "report.html")
	require.NoError(t, exec.CommandContext(ctx, downlink, "report", sample("pass.cadu"), "-o", page).Run())
	dark := strings.Replace(string(load(t, page)), "(prefers-color-scheme: dark)", "all", 1)
	require.NoError(t, os.WriteFile(page, []byte(dark), 0o600))
	do(ctx, t, chromedp.EmulateViewport(375, 800))
	do(ctx, t, chromedp.Navigate("file://"+page))
	const contrast = `(() => { // of WCAG 2
		const light = colour => colour.match(/\d+/g).slice(0, 3).reduce((sum, c, i) => sum + [0.2126, 0.7152, 0.0722][i] * ((c / 255 + 0.055) / 1.055) ** 2.4, 0.05);
		const cell = document.querySelector("td");
		return light(getComputedStyle(cell, "::before").color) / light(getComputedStyle(cell.closest(".card")).backgroundColor);
	})()`
	require.Greater(t, do(ctx, t, chromedp.Evaluate[float64](contrast)), 4.5)
}
