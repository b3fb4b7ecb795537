package adminui

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"html/template"
	"image/png"
	"net/http"
	"net/url"
	"slices"

	"github.com/pquerna/otp"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/tfa"
)

func descriptionField(example string) *field {
	return &field{Name: "description", Label: "Description", Kind: text, Hint: "To tell it from your others, such as “" + example + "”."}
}

// addTOTP stores nothing until the key comes back with the form, and with its first code.
func addTOTP(v *visit) (*form, error) {
	f, user, err := v.loginForm("Add an authenticator app", "Add app")
	if err != nil {
		return nil, err
	}
	uri := v.r.PostForm.Get("uri")
	if uri == "" {
		key, err := v.admin.NewTOTPKey(user, cmp.Or(v.param("issuer"), v.opts.Name))
		if err != nil {
			return nil, err
		}
		uri = key.URI()
	}
	if f.Figure, err = drawKey(uri, user); err != nil {
		return nil, errMalformed
	}
	f.Intro, f.notice = "Scan the picture with your app, or type the key into it. Then give the code that it shows.", "added"
	f.change = func(tx *access.Tx, in *input) error {
		_, err := tx.AddTOTP(user, in.text("description"), in.text("uri"), in.text("code"))
		return err
	}
	return f.add(&field{Name: "uri", Kind: hidden, Values: one(uri)},
		&field{Name: "code", Label: "Code from the app", Kind: text, Required: true, Complete: "one-time-code", blamed: one("value")},
		descriptionField("My phone")), nil
}

func drawKey(uri, user string) (*figure, error) {
	key, err := otp.NewKeyFromURL(uri)
	if err != nil {
		return nil, err
	}
	const pixels = 400
	picture, err := key.Image(pixels, pixels)
	if err != nil {
		return nil, err
	}
	var data bytes.Buffer
	err = png.Encode(&data, picture)
	return &figure{
		QR: template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(data.Bytes())), Secret: key.Secret(), Issuer: key.Issuer(), User: user,
	}, err
}

// addSecurityKey is sent twice by pages.js: for a challenge, and with the key's answer.
func addSecurityKey(v *visit) (*form, error) {
	f, user, err := v.loginForm("Add a security key", "Add key")
	if err != nil {
		return nil, err
	}
	if !v.takesSecurityKeys(user) {
		return nil, mistake("", "Security keys are not set up for this account.")
	}
	f.Intro, f.Script = "Have the key at hand: your browser will ask you to touch it. A passkey on this device works too.", "add-key"
	f.act = func(in *input) error {
		if v.r.Header.Get("Accept") == "application/json" {
			var open access.Registration
			if err := in.admin.Update(v.ctx, func(tx *access.Tx) (err error) {
				open, err = tx.BeginSecurityKey(user, in.text("description"))
				return err
			}); err != nil {
				return err
			}
			return sendJSON(v.w, http.StatusOK, open)
		}
		if !in.on("credential") {
			return mistake("", "Security keys need JavaScript.")
		}
		if err := in.admin.Update(v.ctx, func(tx *access.Tx) error {
			_, err := tx.AddSecurityKey(user, in.text("registration"), in.text("credential"))
			return err
		}); err != nil {
			return err
		}
		return v.finish(f.Back, "added")
	}
	return f.add(&field{Name: "registration", Kind: hidden}, &field{Name: "credential", Kind: hidden}, descriptionField("The blue key")), nil
}

func addYubico(v *visit) (*form, error) {
	f, user, err := v.loginForm("Add a YubiKey", "Add YubiKey")
	if err != nil {
		return nil, err
	}
	f.notice = "added"
	f.change = func(tx *access.Tx, in *input) error {
		_, err := tx.AddYubico(user, in.text("description"), in.text("otp"))
		return err
	}
	// The code comes last but for the password, since the key ends it with Enter.
	return f.add(descriptionField("The key on my ring"),
		&field{Name: "otp", Label: "Code from the YubiKey", Kind: text, Required: true, Hint: "Touch the key, or type its public id.", blamed: one("value")}), nil
}

// secretPage shows what is never shown again.
type secretPage struct {
	Title, Advice string
	Secrets       []string
	Token         string // the id, if it is a token's
	Separated     bool
	MayGrant      bool
	Back          string
}

func addRecoveryKeys(v *visit) (*form, error) {
	f, user, err := v.loginForm("Make recovery keys", "Make keys")
	if err != nil {
		return nil, err
	}
	page := secretPage{Title: "Recovery keys", Back: f.Back, Advice: "Print them, or keep them away from the device that has your other factors. Each works once."}
	f.Intro = "Each of ten keys stands in once for a lost second factor. They replace any earlier ones."
	f.change = func(tx *access.Tx, _ *input) (err error) {
		page.Secrets, err = tx.AddRecoveryKeys(user)
		return err
	}
	f.then = func(*input) error { return v.show(page.Title, part{"secret", page}) }
	return f, nil
}

func (v *visit) findFactor(user string) (tfa.Factor, error) {
	factors, err := v.admin.Factors(v.ctx, user)
	at := slices.IndexFunc(factors.List, func(f tfa.Factor) bool { return f.ID == v.param("id") })
	if at < 0 {
		return tfa.Factor{}, cmp.Or(err, errMissing("second factor"))
	}
	return factors.List[at], nil
}

func editFactor(v *visit) (*form, error) {
	f, user, err := v.loginForm("Edit a second factor", "Save")
	if err != nil {
		return nil, err
	}
	factor, err := v.findFactor(user)
	stored := url.Values{"description": one(factor.Description), "enable": flag(factor.Enabled)}
	f.change = func(tx *access.Tx, in *input) error {
		if err := in.mergeWith(stored); err != nil {
			return err
		}
		return tx.ChangeFactor(user, factor.ID, access.FactorChange{Description: in.newText("description"), Enabled: in.newFlag("enable")})
	}
	return f.add(descriptionField("My phone"), &field{Name: "enable", Label: "Enabled", Kind: checkbox}).editing(stored), err
}

func deleteFactor(v *visit) (*form, error) {
	f, user, err := v.loginForm("Remove a second factor", "Remove")
	if err != nil {
		return nil, err
	}
	factor, err := v.findFactor(user)
	f.Intro, f.Danger, f.notice = "“"+cmp.Or(factor.Description, factorNames[factor.Kind])+"” will no longer be accepted.", true, "removed"
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeleteFactor(user, factor.ID) }
	return f, err
}

func clearFactors(v *visit) (*form, error) {
	f, user, err := v.loginForm("Remove all second factors", "Remove all")
	if err != nil {
		return nil, err
	}
	f.Intro, f.Danger, f.notice = "The password alone is then enough to log in, unless the realm enforces a second factor.", true, "removed"
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeleteFactors(user) }
	return f, nil
}

var factorNames = map[tfa.Kind]string{
	tfa.TOTP: "Authenticator app", tfa.WebAuthn: "Security key", tfa.U2F: "Security key (U2F)", tfa.Yubico: "YubiKey", tfa.Recovery: "Recovery keys",
}

// NameOf returns what a kind of factor is called.
func (userPage) NameOf(kind tfa.Kind) string { return factorNames[kind] }
