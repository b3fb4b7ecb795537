package userfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func TestGroupsAndRolesWithinAPath(t *testing.T) {
	text := ""
	for _, id := range []string{"g", "/~g", "/a~g", "/a~h", "/a/b~g", "/a-b~g", "/ab~g"} {
		text += "group:" + id + "::\nrole:" + id + "::\n"
	}
	users, err := config.ParseUsers([]byte(text))
	require.NoError(t, err)
	file := Open(string(users.Format()))
	for query, want := range map[[2]string][]string{
		{"/", ""}:      {"/a-b~g", "/a/b~g", "/ab~g", "/a~g", "/a~h", "/~g"},
		{"/a", ""}:     {"/a/b~g", "/a~g", "/a~h"},
		{"/a", "/a~h"}: {"/a~h"},
		{"/a/b/c", ""}: nil,
	} {
		var groups, roles []string
		for id := range file.GroupsWithin(query[0], query[1]) {
			groups = append(groups, id)
		}
		for id := range file.RolesWithin(query[0], query[1]) {
			roles = append(roles, id)
		}
		assert.Equal(t, want, groups, query)
		assert.Equal(t, want, roles, query)
	}
}
