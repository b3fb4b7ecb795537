package api

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
)

var (
	poolParam       = required("poolid", Text, "the pool")
	memberTypeParam = optional("type", Text, "list only the members of a type: qemu, lxc, storage or path")
	poolParams      = []Param{
		poolParam, commentParam,
		optional("vms", List, "VMs to add, by number"),
		optional("storage", List, "storages to add, by name"),
		optional("paths", List, "other members to add, by path"),
		optional("allow-move", Flag, "take a VM out of the pool that it is in"),
		optional("delete", Flag, "remove the members instead of adding them"),
	}
	deletePool = changing(func(c *Call, tx *access.Tx) error { return tx.DeletePool(c.Text("poolid")) })
)

var poolOps = []Op{
	{Route: "GET /pools", Params: []Param{optional("poolid", Text, "list this pool alone, with its members"), memberTypeParam}, Run: listPools},
	{Route: "GET /pools/{poolid}", Params: []Param{poolParam, memberTypeParam}, Run: func(c *Call) (Result, error) { return readPool(c) }},
	{Route: "POST /pools", Params: []Param{poolParam, commentParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.AddPool(c.Text("poolid"), access.PoolChange{Comment: c.text("comment")})
	})},
	{Route: "PUT /pools", Params: poolParams, Run: changing(changePool)},
	{Route: "PUT /pools/{poolid}", Params: poolParams, Run: changing(changePool)},
	{Route: "DELETE /pools", Params: []Param{poolParam}, Run: deletePool},
	{Route: "DELETE /pools/{poolid}", Params: []Param{poolParam}, Run: deletePool},
}

func changePool(c *Call, tx *access.Tx) error {
	members := c.List("paths")
	for _, vm := range c.List("vms") {
		if err := names.VM(vm); err != nil {
			return invalidf("vms", "%w", err)
		}
		members = append(members, "/vms/"+vm)
	}
	for _, storage := range c.List("storage") {
		if err := names.Plain("storage", storage); err != nil {
			return invalidf("storage", "%w", err)
		}
		members = append(members, "/storage/"+storage)
	}
	fields := access.PoolChange{Comment: c.text("comment"), Add: members, Move: c.On("allow-move")}
	if c.On("delete") {
		fields.Add, fields.Remove = nil, members
	}
	return tx.ChangePool(c.Text("poolid"), fields)
}

type listedPool struct {
	ID      string       `json:"poolid"`
	Comment string       `json:"comment,omitempty"`
	Members []poolMember `json:"members,omitzero"`
}

type poolMember struct {
	ID      string      `json:"id"`
	Type    string      `json:"type"`
	VM      json.Number `json:"vmid,omitempty"`
	Storage string      `json:"storage,omitempty"`
}

// describeMember calls every VM a qemu one, since the files do not say.
func describeMember(path string) poolMember {
	if vm, ok := strings.CutPrefix(path, "/vms/"); ok && names.VM(vm) == nil {
		return poolMember{ID: "qemu/" + vm, Type: "qemu", VM: json.Number(vm)}
	}
	if storage, ok := strings.CutPrefix(path, "/storage/"); ok && !strings.Contains(storage, "/") {
		return poolMember{ID: "storage/" + storage, Type: "storage", Storage: storage}
	}
	return poolMember{ID: path, Type: "path"}
}

func readPool(c *Call) (listedPool, error) {
	wanted := c.Text("type")
	if !slices.Contains([]string{"", "qemu", "lxc", "storage", "path"}, wanted) {
		return listedPool{}, invalidf("type", "the type is qemu, lxc, storage or path")
	}
	pool, err := c.Admin.Pool(c.Text("poolid"))
	members := slices.DeleteFunc(each(pool.Members, describeMember), func(m poolMember) bool { return wanted != "" && m.Type != wanted })
	return listedPool{pool.ID, pool.Comment, members}, err
}

func listPools(c *Call) (Result, error) {
	if c.Text("poolid") != "" {
		pool, err := readPool(c)
		return []listedPool{pool}, err
	}
	pools, err := c.Admin.Pools()
	return each(pools, func(p access.Pool) listedPool { return listedPool{ID: p.ID, Comment: p.Comment} }), err
}
