package serve

import (
	"crypto/tls"
	"net/http"
)

// Access says who may call, and whether over TLS. Each field is a file's path, or empty.
type Access struct {
	KeyFile                      string
	TLSCert, TLSKey, TLSClientCA string
}

// gate is an Access with its files read. Each part is nil if it was not asked for.
type gate struct {
	keys        *loaded[authenticator]
	certificate *loaded[tls.Certificate]
	authorities *loaded[authorities]
}

type authenticator = func(*http.Request) error

func (a Access) load() (g gate, err error) {
	if err := a.checkTLS(); err != nil {
		return gate{}, err
	}
	if a.TLSCert != "" {
		if g.certificate, err = load(a.readCertificate); err != nil {
			return gate{}, err
		}
	}
	if a.TLSClientCA != "" {
		if g.authorities, err = load(a.readAuthorities); err != nil {
			return gate{}, err
		}
	}
	if a.wantsKey() {
		if g.keys, err = load(a.readKeys); err != nil {
			return gate{}, err
		}
	}
	return g, nil
}

func (g gate) knowsCallers() bool { return g.keys != nil || g.authorities != nil }

// authenticate demands every proof that was asked for.
func (g gate) authenticate(r *http.Request) error {
	if g.authorities != nil {
		if err := g.authorities.get().verify(r.TLS); err != nil {
			return err
		}
	}
	if g.keys != nil {
		return g.keys.get()(r)
	}
	return nil
}
