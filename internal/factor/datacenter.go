package factor

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

// ParseDatacenter reads the webauthn and u2f lines of datacenter.cfg, and ignores
// all others. Without them, the Site is zero.
func ParseDatacenter(data []byte) (tfa.Site, error) {
	text, err := textfile.Decode(storename.Datacenter, data)
	if err != nil {
		return tfa.Site{}, err
	}
	sites := map[string]tfa.Site{}
	for number, line := range textfile.Lines(text) {
		name, value, _ := strings.Cut(line, ":")
		var site tfa.Site
		switch name = fold(name); name {
		case "webauthn":
			site, err = webAuthnSite(value)
		case "u2f":
			site, err = u2fSite(value)
		default:
			continue
		}
		if _, twice := sites[name]; twice {
			err = errors.New("the line is given twice")
		}
		if err != nil {
			return tfa.Site{}, &textfile.Error{File: storename.Datacenter, Line: number, Cause: name + ": " + err.Error()}
		}
		sites[name] = site
	}
	site, ok := sites["webauthn"]
	if !ok {
		return sites["u2f"], nil
	}
	site.AppID = sites["u2f"].AppID
	return site, nil
}

func webAuthnSite(value string) (tfa.Site, error) {
	pairs, err := realmkeys.Pairs(value, "rp", "origin", "id", "allow-subdomains")
	if err != nil {
		return tfa.Site{}, err
	}
	site := tfa.Site{Name: pairs["rp"], ID: pairs["id"], AllowSubdomains: true}
	if flag, ok := pairs["allow-subdomains"]; ok {
		if site.AllowSubdomains, err = textfile.Flag(flag); err != nil {
			return tfa.Site{}, err
		}
	}
	site.Origins, err = originOf(pairs["origin"])
	return site, err
}

func u2fSite(value string) (tfa.Site, error) {
	pairs, err := realmkeys.Pairs(value, "appid", "origin")
	if err != nil {
		return tfa.Site{}, err
	}
	origins, err := originOf(cmp.Or(pairs["origin"], pairs["appid"]))
	return tfa.Site{Origins: origins, AppID: cmp.Or(pairs["appid"], pairs["origin"])}, err
}

func originOf(address string) ([]string, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme == "" || u.Host == "" {
		return nil, errors.New("it needs an origin such as https://pve.example.org:8006")
	}
	return []string{u.Scheme + "://" + u.Host}, nil
}
