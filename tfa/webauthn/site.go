package webauthn

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/go-webauthn/webauthn/protocol"
	gowebauthn "github.com/go-webauthn/webauthn/webauthn"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

// site is a tfa.Site that has been checked, with its defaults filled in.
type site struct {
	tfa.Site
	origins []origin
}

type origin struct{ scheme, host, port string }

func isZero(s tfa.Site) bool {
	return s.Name == "" && s.ID == "" && len(s.Origins) == 0 && !s.AllowSubdomains && s.AppID == ""
}

func newSite(settings tfa.Site) (*site, error) {
	if len(settings.Origins) == 0 {
		return nil, errors.New("security keys have no origin: set Site in webauthn.Options, or a webauthn line in datacenter.cfg")
	}
	s := &site{Site: settings}
	s.Origins = nil
	for _, text := range settings.Origins {
		text = strings.TrimSuffix(text, "/")
		o, ok := parseOrigin(text)
		if !ok {
			return nil, fmt.Errorf("the origin %s is not https://host[:port], or http:// on localhost", textfile.Quote(text))
		}
		s.ID = strings.ToLower(cmp.Or(s.ID, o.host))
		if !within(o.host, s.ID) {
			return nil, fmt.Errorf("the origin %s is outside the relying party's id %s", textfile.Quote(text), textfile.Quote(s.ID))
		}
		s.Origins, s.origins = append(s.Origins, text), append(s.origins, o)
	}
	if protocol.ValidateRPID(s.ID) != nil {
		return nil, fmt.Errorf("the relying party's id %s is not a domain name", textfile.Quote(s.ID))
	}
	if u, err := url.Parse(s.AppID); s.AppID != "" && (err != nil || u.Scheme != "https" || u.Host == "") {
		return nil, fmt.Errorf("the AppID %s is not an https URL", textfile.Quote(s.AppID))
	}
	s.Name = cmp.Or(s.Name, s.ID)
	return s, nil
}

// parseOrigin accepts the origins at which browsers offer WebAuthn.
func parseOrigin(text string) (origin, bool) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || !strings.EqualFold(text, u.Scheme+"://"+u.Host) {
		return origin{}, false
	}
	o := origin{scheme: u.Scheme, host: strings.ToLower(u.Hostname())}
	if o.scheme == "https" {
		o.port = cmp.Or(u.Port(), "443")
		return o, true
	}
	o.port = cmp.Or(u.Port(), "80")
	return o, o.scheme == "http" && within(o.host, "localhost")
}

func within(host, domain string) bool { return host == domain || strings.HasSuffix(host, "."+domain) }

// party returns go-webauthn set up for a response from the claimed origin. It
// matches origins exactly, so a subdomain that is allowed must be put on its list.
func (s *site) party(claimed string) *gowebauthn.WebAuthn {
	origins := s.Origins
	if o, ok := parseOrigin(claimed); ok && s.AllowSubdomains && slices.ContainsFunc(s.origins, func(parent origin) bool {
		return o.scheme == parent.scheme && o.port == parent.port && within(o.host, parent.host)
	}) {
		origins = []string{claimed}
	}
	return &gowebauthn.WebAuthn{Config: &gowebauthn.Config{
		RPID: s.ID, RPDisplayName: s.Name, RPOrigins: origins,
		RPTopOriginVerificationMode: protocol.TopOriginExplicitVerificationMode,
		AttestationPreference:       protocol.PreferNoAttestation,
		// The password was the first factor, and U2F-only devices can do neither.
		AuthenticatorSelection: protocol.AuthenticatorSelection{
			ResidentKey:      protocol.ResidentKeyRequirementDiscouraged,
			UserVerification: protocol.VerificationDiscouraged,
		},
	}}
}
