package factor

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

// oldRecord is the JSON in a line of the older form.
type oldRecord struct {
	Keys   string `json:"keys"`
	Config struct {
		Step   json.Number `json:"step"`
		Digits json.Number `json:"digits"`
	} `json:"config"`
	KeyHandle string          `json:"keyHandle"`
	PublicKey string          `json:"publicKey"`
	Challenge json.RawMessage `json:"challenge"`
}

// lines reads the older form of the file.
func (p *parser) lines() {
	for number, line := range textfile.Lines(p.text) {
		if err := p.oldLine(number, line); err != nil {
			p.err = &textfile.Error{File: storename.Factors, Line: number, Cause: err.Error()}
			return
		}
	}
}

func (p *parser) oldLine(number int, line string) error {
	fields := strings.Split(strings.TrimSuffix(textfile.Trim(line), ":"), ":")
	if len(fields) != 3 {
		return errors.New("expected JSON, or lines of <user>:<type>:<base64 JSON>")
	}
	user, kind := textfile.Trim(fields[0]), fold(fields[1])
	if err := checkUser(user); err != nil {
		return err
	}
	data, err := decodeBase64(textfile.Trim(fields[2]))
	if err != nil || !json.Valid(data) {
		return errors.New("the third field is not JSON in base64")
	}
	e := p.users[user]
	if kind != "oath" && kind != "yubico" && kind != "u2f" {
		// It stays with the user, who must not get in by password alone after a rewrite.
		p.warn(number, "unknown type of factor "+textfile.Quote(kind))
		name := "v1-" + kind + "-" + strconv.Itoa(len(e.extra)+1)
		e.extra = append(e.extra, node{name: name, text: "[" + marshal(base64.StdEncoding.EncodeToString(data)) + "]"})
		p.users[user] = e
		return nil
	}
	var record oldRecord
	if json.Unmarshal(data, &record) != nil {
		return errors.New("the third field holds the wrong kind of value")
	}
	if kind == "u2f" && record.Challenge != nil { // a registration that was never finished
		return nil
	}
	items, err := record.items(user, kind)
	if err != nil {
		return err
	}
	for _, it := range items {
		// Not random, so that an id from a listing holds at the next reading.
		it.id = "v1-" + strconv.Itoa(len(e.items)+1)
		e.items = append(e.items, it)
	}
	p.users[user] = e
	return nil
}

func (r oldRecord) items(user, kind string) ([]item, error) {
	if kind == "u2f" {
		handle, handleErr := decodeBase64(r.KeyHandle)
		point, pointErr := decodeBase64(r.PublicKey)
		if handleErr != nil || pointErr != nil {
			return nil, errKeyRecord
		}
		it, err := newItem(tfa.U2F, formatU2F(handle, point))
		return []item{it}, err
	}
	digits, digitsErr := strconv.Atoi(cmp.Or(r.Config.Digits.String(), strconv.Itoa(totp.DefaultDigits)))
	step, stepErr := strconv.Atoi(cmp.Or(r.Config.Step.String(), strconv.Itoa(totp.DefaultStep)))
	if digitsErr != nil || stepErr != nil {
		return nil, errors.New("digits and step must be whole numbers")
	}
	var items []item
	for _, key := range textfile.List(r.Keys) {
		it, err := legacyItem(user, kind, key, digits, step)
		if err != nil {
			return nil, err
		}
		items = append(items, it)
	}
	if len(items) == 0 {
		return nil, errors.New("the line has no keys")
	}
	return items, nil
}
