package jwtauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	maxTokenBytes = 32 << 10
	// usualClaims is the room with which a token's map of claims starts, to spare it some growing.
	usualClaims = 14
	// maxDate, in seconds, is far beyond any real date and well within a time.Time.
	maxDate = 1 << 60
)

func newParser(cfg Config) *jwt.Parser {
	options := []jwt.ParserOption{
		jwt.WithValidMethods(cfg.Algorithms),
		jwt.WithExpirationRequired(),
		jwt.WithLeeway(cfg.Leeway),
		jwt.WithTimeFunc(cfg.Clock),
		jwt.WithJSONNumber(),
		jwt.WithStrictDecoding(),
	}
	if cfg.AudienceClaim == nil {
		options = append(options, jwt.WithAudience(cfg.Audiences...))
	}
	return jwt.NewParser(options...)
}

// verify reads a token that is genuine, in date, and meant for access to this
// service. It runs none of the user's code but the Clock.
func (v *Verifier) verify(ctx context.Context, token string) (*verifiedToken, error) {
	verified := &verifiedToken{}
	claims := make(payload, usualClaims)
	// The parser has filled claims by the time that it asks for the keys.
	_, err := v.parser.ParseWithClaims(token, jwt.MapClaims(claims), func(unverified *jwt.Token) (keys any, err error) {
		keys, verified.signers, err = v.keysOf(ctx, unverified, claims)
		return keys, err
	})
	if err != nil {
		return nil, err
	}
	if err := v.checkClaims(claims); err != nil {
		return nil, err
	}
	verified.validFrom, verified.validUntil, err = v.validity(jwt.MapClaims(claims))
	if err != nil {
		return nil, err
	}
	verified.subject, err = v.cfg.Claims.subject(claims)
	if err != nil {
		return nil, err
	}
	if v.cfg.Claims.Custom != nil {
		verified.claims = claims
	}
	return verified, nil
}

// checkClaims makes the checks that the parser does not.
func (v *Verifier) checkClaims(claims payload) error {
	if err := checkDates(claims); err != nil {
		return err
	}
	if err := checkNotAnEvent(claims); err != nil {
		return err
	}
	if err := v.checkAudienceClaim(claims); err != nil {
		return err
	}
	for _, requirement := range v.cfg.Require {
		if err := v.check(claims, requirement); err != nil {
			return err
		}
	}
	return nil
}

// validity returns the times between which the parser accepts a token. The parser
// has made sure that the token has an expiry.
func (v *Verifier) validity(claims jwt.MapClaims) (from, until time.Time, err error) {
	expiry, err := claims.GetExpirationTime()
	if err != nil {
		return from, until, err
	}
	notBefore, err := claims.GetNotBefore()
	if err != nil {
		return from, until, err
	}
	if notBefore != nil {
		from = notBefore.Add(-v.cfg.Leeway)
	}
	return from, expiry.Add(v.cfg.Leeway), nil
}

func issuerOf(template, tenant string) string {
	return strings.ReplaceAll(template, tenantPlaceholder, tenant)
}

func (v *Verifier) checkIssuer(claims payload, tenant string) error {
	want := issuerOf(v.cfg.Issuer, tenant)
	lacksTenant := v.cfg.multiTenant() && tenant == ""
	if claims["iss"] != want || lacksTenant {
		return fmt.Errorf("the issuer is %.200q, not %.200q", fmt.Sprint(claims["iss"]), want)
	}
	return nil
}

func (v *Verifier) checkHeader(header map[string]any) error {
	if _, ok := header["crit"]; ok {
		return errors.New("the header crit asks for extensions, and none is supported")
	}
	for _, name := range [...]string{"kid", "typ"} {
		_, isText := header[name].(string)
		if header[name] != nil && !isText {
			return fmt.Errorf("the header %s is not text", name)
		}
	}
	typ, _ := header["typ"].(string)
	return checkType(typ, v.cfg.RequireAccessTokenType)
}

// checkAudienceClaim does the parser's check of the audience when another claim
// stands in for aud.
func (v *Verifier) checkAudienceClaim(claims payload) error {
	if v.cfg.AudienceClaim == nil {
		return nil
	}
	if err := v.check(claims, v.cfg.AudienceClaim.OneOf(v.cfg.Audiences...)); err != nil {
		return fmt.Errorf("wrong audience: %w", err)
	}
	if claims["aud"] == nil || isEmptyList(claims["aud"]) {
		return nil
	}
	// Our client may hold tokens for other services too, and those services must
	// not be able to replay them here (RFC 7519, section 4.1.3).
	aud := Claim{"aud"}
	if err := v.check(claims, aud.OneOf(v.cfg.Audiences...)); err != nil {
		return fmt.Errorf("the token is for another audience: %w", err)
	}
	return nil
}

// checkDates refuses a date that overflows in the parser, which can take the far
// future for the past.
func checkDates(claims payload) error {
	for _, name := range [...]string{"exp", "nbf"} {
		date, ok := claims[name].(json.Number)
		if !ok {
			continue
		}
		seconds, err := date.Float64()
		if err != nil || math.Abs(seconds) > maxDate {
			return fmt.Errorf("%v is out of range", Claim{name})
		}
	}
	return nil
}
