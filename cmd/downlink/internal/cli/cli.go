// Package cli is the downlink command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/internal/input/capture"
	"github.com/downlink/downlink/internal/output/safefile"
	"github.com/downlink/downlink/products"
)

// The exit statuses.
const (
	exitOK = iota
	exitFailure
	exitUsage
	exitLosses
)

var (
	errUsage       = errors.New("wrong usage")
	errInterrupted = errors.New("interrupted; nothing was written")
	errStrict      = errors.New("there were losses, and --strict is set")
)

type usageError struct{ error }

func (usageError) Is(target error) bool { return target == errUsage }

// Main runs the command line of the process, and returns its exit status.
func Main() int {
	if os.Getenv("GOGC") == "" {
		tuneCollector()
	}
	signal.Ignore(syscall.SIGPIPE) // a closed pipe is then an error like any other
	ctx, stop := signal.NotifyContext(context.Background(), endSignals()...)
	defer stop()
	context.AfterFunc(ctx, func() { // a second Ctrl-C kills; a terminal that closes may hang up twice
		stop()
		signal.Ignore(syscall.SIGHUP)
	})
	return Run(ctx, os.Args[1:], os.Stdin, guardPipe(ctx, os.Stdout), os.Stderr)
}

// tuneCollector lets the heap grow to 20 MB before the first collection, so that most runs have none. From then on
// it keeps the heap tight, which costs no time, since the hot paths do not allocate.
func tuneCollector() {
	debug.SetGCPercent(500)
	runtime.AddCleanup(new([64]byte), func(struct{}) {
		ballast = make([]byte, 32<<20)
		debug.SetGCPercent(25)
	}, struct{}{})
}

// The pages of ballast are never touched. They keep the collector from running over and over while the heap is small.
var ballast []byte //nolint:unused // it only has to stay reachable

// endSignals leaves a hang-up alone under nohup.
func endSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{os.Interrupt, syscall.SIGTERM}
	}
	return []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}
}

// Run runs a command line, and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if _, isFile := stderr.(*os.File); !isFile { // workers and receivers write to it too
		stderr = &lockedWriter{w: stderr}
	}
	s := newSession(ctx, args, stdin, console{stdout: stdout, stderr: stderr})
	command, err := s.execute()
	if err == nil {
		return exitOK
	}
	fmt.Fprintln(stderr, "downlink:", printable(err.Error()))
	if refusal, ok := errors.AsType[*downlink.Refusal](err); ok {
		fmt.Fprint(stderr, printable(advice(args, refusal)))
	}
	switch {
	case !s.began || isUsage(err):
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
		return exitUsage
	case errors.Is(err, errStrict):
		return exitLosses
	}
	return exitFailure
}

func isUsage(err error) bool {
	return errors.Is(err, errUsage) || errors.Is(err, safefile.ErrIsInput) || errors.Is(err, open.ErrAddress) || errors.Is(err, capture.ErrFlow)
}

func (s *session) execute() (*cobra.Command, error) {
	args := s.args
	root := &cobra.Command{
		Use:   "downlink",
		Short: "Turn what a ground station recorded into packets, tables, arrays and reports",
		Long: "Turn what a ground station recorded into packets, tables, arrays and reports.\n\n" +
			"FILE is a recording in any form, - for standard input, or tcp://, tcp-listen:// or udp://\n" +
			"with an address. Several files are one recording cut into pieces.",
		Version: products.Version(), SilenceUsage: true, SilenceErrors: true,
	}
	root.AddCommand(infoCommand(s), packetsCommand(s), framesCommand(s), decodeCommand(s), filesCommand(s),
		sarCommand(s), reportCommand(s), exportCommand(s), mergeCommand(s), simulateCommand(s))
	// Cobra keeps completions for good, and through their flags all of a run's buffers.
	if len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		offerChoices(root)
	}
	root.SetArgs(append([]string{}, args...))
	root.SetOut(s.stdout)
	root.SetErr(s.stderr)
	return root.ExecuteC()
}
