package adminui

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
)

func listPools(v *visit) error {
	all, err := v.admin.Pools()
	if err != nil {
		return err
	}
	pools := pageOf(all, v.search(), func(p access.Pool) string { return p.ID + " " + p.Comment })
	return v.show("Pools", part{"pools", struct {
		Pools  []access.Pool
		Pager  pager
		MayAdd bool
	}{pools.Items, v.pager("Search pools", pools.Next), v.mayAddPool()}})
}

type poolPage struct {
	access.Pool
	Path  string
	Rows  []member
	Pager pager
	May   struct{ Edit, Grant, SeeEntries bool }
}

func showPool(v *visit) error {
	pool, err := v.admin.Pool(v.param("id"))
	if err != nil {
		return err
	}
	members := pageOf(pool.Members, v.search(), itself)
	page := poolPage{Pool: pool, Path: "/pool/" + pool.ID, Pager: v.pager("Search members", members.Next)}
	page.May.Edit, page.May.Grant, page.May.SeeEntries = v.mayChangePool(pool.ID), v.mayGrantOn(page.Path), v.seesEntries()
	for _, path := range members.Items {
		page.Rows = append(page.Rows, member{ID: path, MayRemove: page.May.Edit && v.mayGrantOn(path)})
	}
	return v.show(pool.ID, part{"pool", page})
}

func addPool(v *visit) (*form, error) {
	name := nameField("poolid")
	name.Hint += " A pool within another is written “dev/web”."
	f := &form{
		Title: "Add a pool", Submit: "Add pool", Back: v.link("/pools"), review: reviewNever,
		change: func(tx *access.Tx, in *input) error {
			return tx.AddPool(in.text("name"), access.PoolChange{Comment: in.newText("comment")})
		},
		then: func(in *input) error {
			if _, err := v.admin.Pool(in.text("name")); err != nil { // making pools is one right, and seeing them another
				return v.finish(v.link("/pools"), "added")
			}
			return v.finish(v.link("/pools/show", "id", in.text("name")), "added")
		},
	}
	return f.add(name, commentField()), v.need(v.mayAddPool())
}

// poolForm starts a form that changes the pool in the address.
func (v *visit) poolForm() (*form, access.Pool, error) {
	pool, err := v.admin.Pool(v.param("id"))
	if err == nil {
		err = v.need(v.mayChangePool(pool.ID))
	}
	return &form{Back: v.link("/pools/show", "id", pool.ID)}, pool, err
}

func editPool(v *visit) (*form, error) {
	f, pool, err := v.poolForm()
	f.Title, f.Submit, f.notice, f.review = "Edit the pool "+pool.ID, "Save", "saved", reviewNever
	f.change = func(tx *access.Tx, in *input) error {
		now, err := tx.Pool(pool.ID)
		if err == nil {
			err = in.mergeWith(url.Values{"comment": one(now.Comment)})
		}
		if err != nil {
			return err
		}
		return tx.ChangePool(pool.ID, access.PoolChange{Comment: in.newText("comment")})
	}
	return f.add(commentField()).editing(url.Values{"comment": one(pool.Comment)}), err
}

func joinPool(v *visit) (*form, error) {
	f, pool, err := v.poolForm()
	f.Title, f.Intro = "Add members to "+pool.ID, "The roles that are granted on the pool then apply to these paths too."
	f.Submit, f.notice = "Add members", "added"
	f.change = func(tx *access.Tx, in *input) error {
		return tx.ChangePool(pool.ID, access.PoolChange{Add: splitPaths(in.text("paths")), Move: in.on("move")})
	}
	f.add(&field{Name: "paths", Label: "Paths", Kind: text, Required: true, Suggest: "path", blamed: one("vms"),
		Hint: "One or more, each starting with “/”, with spaces between."})
	// Only a VM is held to one pool.
	if slices.Contains(v.m.Catalog().Definition().ListedPaths, "/vms") {
		f.add(&field{Name: "move", Label: "Take a VM out of the pool that it is in", Kind: checkbox})
	}
	return f, err
}

var betweenPaths = regexp.MustCompile(`[\s,]+/`)

// splitPaths splits a list only before a slash, since a path may hold a space.
func splitPaths(list string) []string {
	return strings.Split(betweenPaths.ReplaceAllString(list, "\n/"), "\n")
}

func leavePool(v *visit) (*form, error) {
	f, pool, err := v.poolForm()
	path := v.param("path")
	if err == nil && !slices.Contains(pool.Members, path) {
		err = errMissing("member")
	}
	f.Title, f.Submit, f.Danger, f.notice, f.review = "Remove "+path+" from "+pool.ID, "Remove member", true, "removed", reviewAtOnce
	f.change = func(tx *access.Tx, _ *input) error {
		return tx.ChangePool(pool.ID, access.PoolChange{Remove: one(path)})
	}
	return f, err
}

func deletePool(v *visit) (*form, error) {
	f, pool, err := v.poolForm()
	f.Title, f.Intro = "Delete the pool "+pool.ID, "The entries on its path go with it."
	f.Submit, f.Danger, f.review = "Delete pool", true, reviewAtOnce
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeletePool(pool.ID) }
	f.then = func(*input) error { return v.finish(v.link("/pools"), "deleted") }
	return f, err
}
