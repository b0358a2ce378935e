package serve

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
)

func (a Access) checkTLS() error {
	wanted := a.TLSCert != "" || a.TLSKey != "" || a.TLSClientCA != ""
	if wanted && (a.TLSCert == "" || a.TLSKey == "") {
		return errors.New("TLS needs both --tls-cert and --tls-key")
	}
	return nil
}

func (a Access) readCertificate() (tls.Certificate, error) {
	certificate, err := tls.LoadX509KeyPair(a.TLSCert, a.TLSKey)
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	return certificate, nil
}

// tlsConfig returns nil for plain HTTP. Each handshake uses what was loaded last.
func (g gate) tlsConfig() *tls.Config {
	if g.certificate == nil {
		return nil
	}
	latest := func(*tls.ClientHelloInfo) (*tls.Config, error) {
		config := &tls.Config{
			Certificates: []tls.Certificate{g.certificate.get()},
			MinVersion:   tls.VersionTLS12,
			NextProtos:   []string{"h2", "http/1.1"}, // net/http adds these only to the outer config
		}
		if g.authorities != nil {
			config.ClientAuth = tls.RequireAndVerifyClientCert
			config.ClientCAs = g.authorities.get().pool
		}
		return config, nil
	}
	return &tls.Config{GetConfigForClient: latest, MinVersion: tls.VersionTLS12}
}

// authorities are those whose certificates callers may show.
type authorities struct {
	pool *x509.CertPool
	// members has the DER of each certificate in pool.
	members map[string]bool
}

func (a Access) readAuthorities() (authorities, error) {
	text, err := os.ReadFile(a.TLSClientCA)
	if err != nil {
		return authorities{}, fmt.Errorf("--tls-client-ca: %w", err)
	}
	read := authorities{pool: x509.NewCertPool(), members: map[string]bool{}}
	if !read.pool.AppendCertsFromPEM(text) {
		return authorities{}, fmt.Errorf("--tls-client-ca: %s holds no PEM certificate", a.TLSClientCA)
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			read.members[string(block.Bytes)] = true
		}
	}
	return read, nil
}

// verify is for each request, because a connection may be older than the removal
// of the authority that its handshake relied on.
func (a authorities) verify(connection *tls.ConnectionState) error {
	if connection == nil || len(connection.VerifiedChains) == 0 {
		return errors.New("no verified client certificate")
	}
	for _, chain := range connection.VerifiedChains {
		root := chain[len(chain)-1]
		if a.members[string(root.Raw)] {
			return nil
		}
	}
	// The authority may only have renewed its certificate.
	intermediates := x509.NewCertPool()
	for _, certificate := range connection.PeerCertificates[1:] {
		intermediates.AddCert(certificate)
	}
	_, err := connection.PeerCertificates[0].Verify(x509.VerifyOptions{
		Roots: a.pool, Intermediates: intermediates, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	return err
}
