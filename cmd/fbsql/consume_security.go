package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"fbsql/cmd/fbsql/internal/kafka/consumer"
)

// saslPasswordVariable has no flag, since any user of a machine can read command lines.
const saslPasswordVariable = "FBSQL_SASL_PASSWORD"

// kafkaSecurity is the flags for TLS and SASL.
type kafkaSecurity struct {
	encrypt                       bool
	authorities, certificate, key string
	mechanism, user, passwordFile string
}

func (f *kafkaSecurity) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.encrypt, "kafka-tls", false, "reach Kafka by TLS; the other --kafka-tls flags imply it")
	flags.StringVar(&f.authorities, "kafka-tls-ca", "",
		"trust the PEM certificates in `FILE` for Kafka, not the system's")
	flags.StringVar(&f.certificate, "kafka-tls-cert", "", "show Kafka the PEM certificate chain in `FILE`")
	flags.StringVar(&f.key, "kafka-tls-key", "", "take that certificate's private key from `FILE`")
	flags.StringVar(&f.mechanism, "sasl-mechanism", "", "log in to Kafka by `plain|scram-sha-256|scram-sha-512`")
	flags.StringVar(&f.user, "sasl-user", "", "log in to Kafka as `NAME`")
	flags.StringVar(&f.passwordFile, "sasl-password-file", "",
		"take Kafka's password from `FILE`, not from "+saslPasswordVariable)
	cmd.MarkFlagsRequiredTogether("kafka-tls-cert", "kafka-tls-key")
	cmd.MarkFlagsRequiredTogether("sasl-mechanism", "sasl-user")
}

func (f *kafkaSecurity) apply(kafka *consumer.Kafka) (err error) {
	if f.encrypt || f.authorities != "" || f.certificate != "" {
		if kafka.TLS, err = trusting(f.authorities); err != nil {
			return err
		}
	}
	if f.certificate != "" {
		certificate, err := tls.LoadX509KeyPair(f.certificate, f.key)
		if err != nil {
			return fmt.Errorf("--kafka-tls-cert %s, --kafka-tls-key %s: %w", f.certificate, f.key, err)
		}
		kafka.TLS.Certificates = []tls.Certificate{certificate}
	}
	if f.mechanism == "" && f.user == "" && f.passwordFile == "" {
		return nil
	}
	password := os.Getenv(saslPasswordVariable)
	if f.passwordFile != "" {
		if password, err = readPassword(f.passwordFile); err != nil {
			return fmt.Errorf("--sasl-password-file: %w", err)
		}
	}
	switch strings.ToLower(f.mechanism) {
	case "plain":
		kafka.SASL = plain.Auth{User: f.user, Pass: password}.AsMechanism()
	case "scram-sha-256":
		kafka.SASL = scram.Auth{User: f.user, Pass: password}.AsSha256Mechanism()
	case "scram-sha-512":
		kafka.SASL = scram.Auth{User: f.user, Pass: password}.AsSha512Mechanism()
	default:
		return fmt.Errorf("--sasl-mechanism must be plain, scram-sha-256 or scram-sha-512, not %q", f.mechanism)
	}
	if password == "" {
		return errors.New("SASL needs a password: set " + saslPasswordVariable + " or --sasl-password-file")
	}
	return nil
}

// trusting returns a client's TLS configuration that trusts the certificates in a file, or the system's if path is
// empty.
func trusting(path string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if path == "" {
		return config, nil
	}
	certificates, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	config.RootCAs = x509.NewCertPool()
	if !config.RootCAs.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return config, nil
}
