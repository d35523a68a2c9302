package browser_test

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

func get(t testing.TB, url string) string {
	t.Helper()
	response, err := http.Get(url)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, response.StatusCode)
	return string(body)
}

// A livePage is a run that reads standard input, with its page open in a browser.
type livePage struct {
	t       *testing.T
	ctx     context.Context
	command *exec.Cmd
	in      io.WriteCloser
	stderr  *bufio.Reader
	url     string
}

func openLivePage(t *testing.T, args ...string) *livePage {
	p := &livePage{t: t, ctx: browser(t)}
	p.command = exec.CommandContext(p.ctx, downlink, append(args, "-", "--http", "0")...)
	p.in, _ = p.command.StdinPipe()
	pipe, _ := p.command.StderrPipe()
	require.NoError(t, p.command.Start())
	p.stderr = bufio.NewReader(pipe)
	notice, err := p.stderr.ReadString('\n')
	require.NoError(t, err)
	p.url = regexp.MustCompile(`http://\S+/`).FindString(notice)
	require.Contains(t, p.url, "127.0.0.1:")
	do(p.ctx, t, chromedp.Navigate(p.url))
	return p
}

func (p *livePage) shown() string {
	return do(p.ctx, p.t, chromedp.Evaluate[string]("document.body.innerText"))
}

func (p *livePage) await(state string, meanwhile func()) {
	p.t.Helper()
	for began := time.Now(); !strings.HasPrefix(strings.ToLower(p.shown()), state); time.Sleep(50 * time.Millisecond) {
		require.Less(p.t, time.Since(began), 30*time.Second, "it is not %s: %.200s", state, p.shown())
		meanwhile()
	}
	if dir := os.Getenv("DOWNLINK_SCREENSHOTS"); dir != "" {
		require.NoError(p.t, os.WriteFile(filepath.Join(dir, "live-"+state+".png"), do(p.ctx, p.t, chromedp.FullScreenshot(100)), 0o600))
	}
}

func (p *livePage) end() error {
	_ = p.in.Close() // a run that has failed may have gone
	_, _ = io.Copy(io.Discard, p.stderr)
	return p.command.Wait()
}

func TestAFailedRunShowsItsCause(t *testing.T) {
	for output, cause := range map[string]string{"/dev/full": "no space left", filepath.Join(t.TempDir(), "out"): "not recognised"} {
		p := openLivePage(t, "packets", "-o", output)
		p.await("waiting", func() {})
		input := load(t, sample("pass.cadu"))
		if cause == "not recognised" {
			input = fixtures.Noise(fixtures.Rand(1), 5000)
		}
		_, _ = p.in.Write(input)
		require.Error(t, p.end())
		p.await("failed", func() {})
		require.Contains(t, p.shown(), cause)
		require.NotContains(t, p.shown(), "Nothing was lost")
	}
}

func TestThePageGrowsInABrowser(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "out")
	p := openLivePage(t, "decode", "-o", dir, "--definitions", sample("mission.xml"), "--plot", "t_optics")
	ctx, url, in, await, shown := p.ctx, p.url, p.in, p.await, p.shown
	require.Contains(t, get(t, url+"metrics"), "downlink_frames_total 0\n")
	do(ctx, t, chromedp.Evaluate[bool]("window.neverReloaded = true"))
	await("waiting", func() {})
	require.NotContains(t, shown(), "Nothing was lost")

	_, err := in.Write(fixtures.Noise(fixtures.Rand(2), 300_000))
	require.NoError(t, err)
	await("searching", func() {})
	do(ctx, t, chromedp.Evaluate[bool](`getSelection().selectAllChildren(document.querySelector("h1")), true`))
	_, err = in.Write(load(t, sample("pass.cadu")))
	require.NoError(t, err)
	await("locked", func() {})
	await("silent", func() {})
	require.Equal(t, "Standard input", do(ctx, t, chromedp.Evaluate[string]("getSelection().toString()")))
	require.Contains(t, shown(), "300.0 kB before acquisition")
	require.Regexp(t, `T_OPTICS\s+-?\d`, shown())
	await("searching", func() { _, _ = in.Write(fixtures.Noise(fixtures.Rand(1), 9000)) })
	require.Contains(t, get(t, url+"status.json"), `"state":"searching"`)
	require.Contains(t, get(t, url+"metrics"), `downlink_state{state="searching"} 1`)
	require.Contains(t, get(t, url+"metrics"), "downlink_uncorrectable_frames_total 2\n")

	require.NoError(t, p.end())
	await("ended", func() {})
	require.Contains(t, shown(), "4 of 1,010 packets were lost")
	require.True(t, do(ctx, t, chromedp.Evaluate[bool]("window.neverReloaded")))
	require.Contains(t, string(load(t, dir, "report.html")), "4 of 1,010 packets were lost")
}
