package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"fbsql/engine"
	"fbsql/internal/password"
	"fbsql/internal/quote"
	"fbsql/internal/session"
)

// adminPasswordVariable has no flag, since any user of a machine can read command lines.
const adminPasswordVariable = "FBSQL_ADMIN_PASSWORD"

// accessFlags say who may reach a server.
type accessFlags struct {
	certificate, key         string
	adminUser, adminPassword string
	unauthenticated          bool
}

func (f *accessFlags) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.certificate, "tls-cert", "", "require TLS, with the PEM certificate chain in `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "take the certificate's private key from `FILE`")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	flags.StringVar(&f.adminUser, "admin-user", "admin", "call the first admin `NAME`")
	flags.StringVar(&f.adminPassword, "admin-password-file", "",
		"if there is no user yet, create the first admin with the password in `FILE`")
	flags.BoolVar(&f.unauthenticated, "allow-unauthenticated", false,
		"listen beyond loopback even with no user, so that anyone who connects is an admin")
}

func (f *accessFlags) tlsConfig() (*tls.Config, error) {
	if f.certificate == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(f.certificate, f.key)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert %s, --tls-key %s: %w", f.certificate, f.key, err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

func (f *accessFlags) createFirstAdmin(ctx context.Context, db *engine.DB) error {
	secret, given := os.LookupEnv(adminPasswordVariable)
	if (*session.DB)(db).HasUsers() || !given && f.adminPassword == "" {
		return nil
	}
	if f.adminPassword != "" {
		var err error
		if secret, err = readPassword(f.adminPassword); err != nil {
			return fmt.Errorf("--admin-password-file: %w", err)
		}
	}
	verifier, err := password.Verifier(secret)
	if err != nil {
		return fmt.Errorf("cannot create the first admin: %w", err)
	}
	conn, err := db.Connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Exec(ctx, "CREATE USER "+quote.Name(f.adminUser)+" SUPERUSER PASSWORD "+quote.Literal(verifier))
	return err
}

func readPassword(path string) (string, error) {
	content, err := os.ReadFile(path)
	// Editors add a byte-order mark and a final newline.
	return strings.TrimRight(strings.TrimPrefix(string(content), "\ufeff"), "\r\n"), err
}

func (f *accessFlags) listen(flag, address string, db *engine.DB) (net.Listener, error) {
	if err := f.checkExposure(flag, address, (*session.DB)(db).HasUsers()); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with %s", err, flag)
	}
	return listener, nil
}

func (f *accessFlags) checkExposure(flag, address string, hasUsers bool) error {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("%s takes HOST:PORT: %w", flag, err)
	}
	switch ip, _ := netip.ParseAddr(host); {
	case host == "localhost" || ip.IsLoopback():
	case !hasUsers && !f.unauthenticated:
		return fmt.Errorf("%s %s is not a loopback address, and with no user anyone could connect: "+
			"set %s or --admin-password-file, or pass --allow-unauthenticated", flag, address, adminPasswordVariable)
	case f.certificate == "":
		slog.Warn("listening beyond loopback without TLS", "address", address)
	}
	return nil
}
