package api

import (
	"encoding/json"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/realmkeys"
)

var (
	realmParam  = required("realm", Text, "the realm")
	realmParams = slices.Concat(each(realmkeys.All, settingParam), []Param{
		realmParam,
		optional("password", Password, "password of bind_dn"),
		optional("check-connection", Flag, "try the server first, and change nothing if it does not answer"),
	})
)

var realmOps = []Op{
	{Route: "GET /access/domains", Public: true, Run: listRealms},
	{Route: "GET /access/domains/{realm}", Params: []Param{realmParam}, Run: readRealm},
	{
		Route:  "POST /access/domains",
		Params: slices.Concat(realmParams, []Param{required("type", Text, "ldap, ad or openid")}),
		Run: changing(func(c *Call, tx *access.Tx) error {
			return tx.AddRealm(c.Text("realm"), c.Text("type"), realmChange(c))
		}),
	},
	{Route: "PUT /access/domains/{realm}", Run: changeRealm, Params: slices.Concat(realmParams, []Param{
		optional("delete", List, "settings to remove"),
		optional("digest", Text, "change nothing unless the realm still has this digest"),
		optional("type", Echo, ""),
	})},
	{Route: "DELETE /access/domains/{realm}", Params: []Param{realmParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.DeleteRealm(c.Text("realm"))
	})},
	syncOp,
}

func settingParam(key realmkeys.Key) Param {
	if key.Flag {
		return optional(key.Name, Flag, key.Help)
	}
	return optional(key.Name, Text, key.Help)
}

func realmChange(c *Call) access.RealmChange {
	fields := access.RealmChange{Settings: map[string]string{}, BindPassword: c.text("password"), CheckConnection: c.On("check-connection"), IfDigest: c.Text("digest")}
	for _, key := range realmkeys.All {
		if value := c.text(key.Name); value != nil {
			fields.Settings[key.Name] = *value
		}
	}
	return fields
}

func changeRealm(c *Call) (Result, error) {
	present, err := c.Admin.Realm(c.Text("realm"))
	if err != nil {
		return nil, err
	}
	if realmType := c.text("type"); realmType != nil && *realmType != present.Type {
		return nil, invalidf("type", "a realm's type cannot be changed")
	}
	// Clients send back what they read, which lacks Yubico's key, and with it
	// flags that they always send.
	fields := realmChange(c)
	if present.Enforced == "yubico" && fields.Settings["tfa"] == present.Settings["tfa"] {
		delete(fields.Settings, "tfa")
	}
	for _, key := range realmkeys.All {
		if _, applies := realmkeys.Find(present.Type, key.Name); !applies && key.Flag && !c.On(key.Name) {
			delete(fields.Settings, key.Name)
		}
	}
	// A type with no digest is an item of the list sent back. That has no verify,
	// so its 0 is the client's default and nobody's wish.
	if c.text("type") != nil && c.text("digest") == nil && !c.On("verify") {
		delete(fields.Settings, "verify")
	}
	for _, name := range c.List("delete") {
		switch {
		case c.text(name) != nil:
			return nil, invalidf("delete", "%q is both set and deleted", name)
		case name == "password":
			fields.BindPassword = new("")
		default:
			fields.Settings[name] = ""
		}
	}
	return nil, c.change(func(tx *access.Tx) error { return tx.ChangeRealm(present.ID, fields) })
}

type listedRealm struct {
	ID       string `json:"realm"`
	Type     string `json:"type"`
	Comment  string `json:"comment,omitempty"`
	Default  int    `json:"default,omitempty"`
	Enforced string `json:"tfa,omitempty"`
}

func listRealms(c *Call) (Result, error) {
	realms, err := c.Manager.Realms()
	return each(realms, func(r access.Realm) listedRealm {
		return listedRealm{r.ID, r.Type, r.Comment, bit(r.Default), r.Enforced}
	}), err
}

func readRealm(c *Call) (Result, error) {
	r, err := c.Admin.Realm(c.Text("realm"))
	if err != nil {
		return nil, err
	}
	shown := map[string]Result{"type": r.Type, "digest": r.Digest}
	// Proxmox VE's default is 0, which a client would write back.
	if _, applies := realmkeys.Find(r.Type, "verify"); applies {
		shown["verify"] = 1
	}
	for name, value := range r.Settings {
		shown[name] = value
		if key, _ := realmkeys.Find(r.Type, name); (key.Flag || key.Number) && json.Valid([]byte(value)) {
			shown[name] = json.Number(value)
		}
	}
	return shown, nil
}
