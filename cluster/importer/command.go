package importer

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/cluster/importer/remote"
)

const help = `Move a live Redis or Valkey into a darter server or cluster.

It reports what would not fit, copies the keys, and follows the source's writes until it is
interrupted. Run it again and it goes on from there. With --cutover, or at SIGUSR1, it pauses
the source's writes, drains, compares the contents and says that clients can switch.

  redis://[[USER]:PASSWORD@]HOST[:PORT][,HOST[:PORT]...]    a server, or any nodes of a cluster
  redis+sentinel://[[USER]:PASSWORD@]HOST[:PORT][,...]/NAME  the primary that these Sentinels know
  rediss://..., rediss+sentinel://...                        the same with TLS

Passwords may instead be in IMPORT_SOURCE_PASSWORD, IMPORT_TARGET_PASSWORD and IMPORT_SENTINEL_PASSWORD.`

// options are the flags that are not about connections.
type options struct {
	cutover, dryRun, replace, force, scan, noPause, abandon bool
	maxPause, hold, patience                                time.Duration
	bufferMB                                                int
}

// Command returns `darter import`.
func Command() *cobra.Command {
	var (
		o                        options
		to                       string
		sentinel                 remote.Login
		sourceFiles, targetFiles tlsFiles
	)
	cmd := &cobra.Command{Use: "import SOURCE-URL", Short: "Move a live Redis or Valkey into a darter server or cluster.", Long: help, Args: cobra.ExactArgs(1)}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&to, "to", "redis://127.0.0.1:6379", "the URL of the darter server, or of any node of the cluster")
	flags.BoolVar(&o.cutover, "cutover", false, "once the target has caught up, pause the source's writes and end the import")
	flags.BoolVar(&o.dryRun, "dry-run", false, "only report")
	flags.BoolVar(&o.replace, "replace", false, "delete all that the target holds")
	flags.BoolVar(&o.force, "force", false, "go on though the keys seem not to fit in the target's memory")
	flags.BoolVar(&o.scan, "scan", false, "copy once by SCAN and DUMP, even if the source allows PSYNC")
	flags.BoolVar(&o.abandon, "abandon", false, "end an unfinished import, and leave its keys on the target")
	flags.DurationVar(&o.maxPause, "max-pause", 2*time.Second, "call a cutover off if it would pause the source's writes for longer")
	flags.DurationVar(&o.hold, "hold", 5*time.Minute, "how long the source's writes stay paused after a cutover")
	flags.BoolVar(&o.noPause, "no-pause", false, "cut over without CLIENT PAUSE, since you have stopped the writers")
	flags.DurationVar(&o.patience, "patience", 5*time.Minute, "how long either end may be out of reach")
	flags.IntVar(&o.bufferMB, "buffer-mb", 128, "how much of the source's stream to keep, for when the target is away")
	flags.StringVar(&sentinel.User, "sentinel-user", "", "the user at the source's Sentinels")
	flags.StringVar(&sentinel.Password, "sentinel-password", "", "the password at the source's Sentinels")
	sourceFiles.declare(cmd, "", "source")
	targetFiles.declare(cmd, "to-", "target")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if o.maxPause <= 0 || o.hold <= 0 || o.patience <= 0 || o.bufferMB < 1 || o.bufferMB > 1<<16 {
			return errors.New("--max-pause, --hold and --patience must be positive, and --buffer-mb from 1 to 65536")
		}
		source, err := service(args[0], "IMPORT_SOURCE_PASSWORD", sourceFiles)
		if err != nil {
			return fmt.Errorf("the source: %w", err)
		}
		sentinel.Password = cmp.Or(sentinel.Password, os.Getenv("IMPORT_SENTINEL_PASSWORD"))
		source.SentinelLogin = sentinel
		target, err := service(to, "IMPORT_TARGET_PASSWORD", targetFiles)
		if err != nil {
			return fmt.Errorf("--to: %w", err)
		}
		target.SentinelLogin = target.Login

		ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		context.AfterFunc(ctx, stop)
		j := newJob(o, source, target, newDisplay(cmd.OutOrStdout()))
		signal.Notify(j.cutoverAsked, syscall.SIGUSR1)
		defer j.out.mute()
		err = j.run(ctx)
		if err != nil && ctx.Err() != nil {
			return errors.New("interrupted; run it again to go on, or with --abandon to end it. Until then no key expires on the target")
		}
		return err
	}
	return cmd
}

// tlsFiles are for one end.
type tlsFiles struct{ authority, cert, key string }

func (f *tlsFiles) declare(cmd *cobra.Command, prefix, end string) {
	flags := cmd.Flags()
	flags.StringVar(&f.authority, prefix+"cacert", "", "the authority that signed the "+end+"'s certificates")
	flags.StringVar(&f.cert, prefix+"cert", "", "a client certificate for the "+end)
	flags.StringVar(&f.key, prefix+"key", "", "its private key")
}

func service(url, passwordVariable string, files tlsFiles) (*remote.Service, error) {
	s, err := remote.Parse(url)
	if err != nil {
		return nil, err
	}
	s.Login.Password = cmp.Or(s.Login.Password, os.Getenv(passwordVariable))
	if s.TLS == nil && files != (tlsFiles{}) {
		return nil, errors.New("certificates need a URL that starts with rediss")
	}
	if files.authority != "" {
		text, err := os.ReadFile(files.authority)
		s.TLS.RootCAs = x509.NewCertPool()
		if err != nil || !s.TLS.RootCAs.AppendCertsFromPEM(text) {
			return nil, errors.Join(fmt.Errorf("%s holds no certificate", files.authority), err)
		}
	}
	if files.cert != "" {
		pair, err := tls.LoadX509KeyPair(files.cert, cmp.Or(files.key, files.cert))
		if err != nil {
			return nil, err
		}
		s.TLS.Certificates = []tls.Certificate{pair}
	}
	return s, nil
}
