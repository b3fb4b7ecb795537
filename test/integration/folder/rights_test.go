package folder_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const staff = 61000

var (
	superuser = user{0, nil}
	daemon    = user{61001, []uint32{staff}}
	admin     = user{61002, []uint32{staff}}
	stranger  = user{61003, nil}
)

func TestWritersShareAFolder(t *testing.T) {
	for name, setUp := range map[string]string{
		"Setgid":         "chgrp 61000 .; chmod 2770 .",
		"SetgidReadable": "chgrp 61000 .; chmod 2775 .",
		"Group":          "chgrp 61000 .; chmod 770 .",
		"ACL":            "chmod 700 .; setfacl -m u:61001:rwx,u:61002:rwx .",
		"DefaultACL":     "chmod 700 .; setfacl -m g:61000:rwx,d:g:61000:rwx .",
		"OwnerAndACL":    "chown 61001:61001 .; chmod 700 .; setfacl -m u:61002:rwx .",
	} {
		t.Run(name, func(t *testing.T) {
			users := []user{superuser, daemon, admin}
			for first := range users {
				root := newFolder(t)
				sh(t, root, setUp)
				for i := range 4 {
					users[(first+i)%3].do(t, root, "user.cfg=a", "priv/token.cfg=b", "priv/login/x=c")
					for _, reader := range users[1:] {
						assert.Equal(t, "abc", reader.do(t, root, "user.cfg", "priv/token.cfg", "priv/login/x"))
					}
				}
				for _, name := range []string{"priv/token.cfg", "user.cfg=x"} {
					_, err := stranger.try(root, name)
					assert.ErrorContains(t, err, "permission denied")
				}
				requireNoLeftovers(t, root)
			}
		})
	}
}

func TestReadersGetNeitherSecretsNorTheLock(t *testing.T) {
	root := newFolder(t)
	sh(t, root, "chgrp 61000 .; chmod 2750 .")
	superuser.do(t, root, "user.cfg=a", "priv/token.cfg=b")
	assert.Equal(t, "a", daemon.do(t, root, "user.cfg"))
	assert.Equal(t, "600\n2700\n600\n", sh(t, root, "stat -c %a .lock priv priv/token.cfg"))
}

func TestALockFromBeforeTheFolderWasShared(t *testing.T) {
	root := newFolder(t)
	superuser.do(t, root, "user.cfg=a")
	sh(t, root, "chgrp 61000 .; chmod 2770 .")
	_, err := daemon.try(root, "user.cfg=b")
	require.ErrorContains(t, err, "must be able to write this file")
	superuser.do(t, root, "user.cfg=c")
	daemon.do(t, root, "user.cfg=d")
}

func TestARewriteKeepsRights(t *testing.T) {
	for name, setUp := range map[string]string{
		"ACL":         "chmod 600 $f; setfacl -m u:61001:r $f",
		"MaskedACL":   "chmod 600 $f; setfacl -m u:61001:rw,g:61003:rwx,m::r $f",
		"Denial":      "chgrp 61000 $f; chmod 640 $f; setfacl -m u:61002:- $f",
		"Group":       "chgrp 61000 $f; chmod 640 $f",
		"Owner":       "chown 61001 $f; chmod 400 $f",
		"NotDefaults": "chgrp 61000 $f; chmod 640 $f; setfacl -m d:u:61003:r,d:g::- . priv",
	} {
		t.Run(name, func(t *testing.T) {
			root := newFolder(t)
			sh(t, root, "mkdir priv; touch user.cfg priv/token.cfg; for f in user.cfg priv/token.cfg; do "+setUp+"; done")
			const show = "getfacl -n user.cfg priv/token.cfg"
			before := sh(t, root, show)
			superuser.do(t, root, "user.cfg=a", "priv/token.cfg=b")
			assert.Equal(t, before, sh(t, root, show))
			assert.Equal(t, "ab", daemon.do(t, root, "user.cfg", "priv/token.cfg"))
		})
	}
}

func TestARewriteClosesSecretsToTheWorld(t *testing.T) {
	root := newFolder(t)
	sh(t, root, "mkdir priv; touch priv/a priv/b; chgrp 61000 priv/b")
	superuser.do(t, root, "priv/a=", "priv/b=", "priv/c=")
	assert.Equal(t, "600\n640\n600\n", sh(t, root, "stat -c %a priv/a priv/b priv/c"))
}

func TestAWriterWhoCannotGiveAFileAway(t *testing.T) {
	for name, owner := range map[string]string{"Owner": "61003:61000", "Group": "61002:61003"} {
		setUp := "chown 61002 .; printf old >user.cfg; chmod 640 user.cfg; chown " + owner + " user.cfg"
		t.Run(name+"KeepsAccessByACL", func(t *testing.T) {
			root := newFolder(t)
			sh(t, root, setUp)
			admin.do(t, root, "user.cfg=new")
			assert.Equal(t, "new", stranger.do(t, root, "user.cfg"))
			_, err := user{61004, []uint32{admin.id}}.try(root, "user.cfg")
			assert.ErrorContains(t, err, "permission denied", "the writer's own group gains nothing")
		})
		t.Run(name+"WithoutACLs", func(t *testing.T) {
			root := newFolder(t)
			mount(t, "ramfs", root, "ramfs", 0)
			sh(t, root, setUp)
			_, err := admin.try(root, "user.cfg=new")
			require.ErrorContains(t, err, "61003 would lose access")
			requireNoLeftovers(t, root)
			assert.Equal(t, "old", stranger.do(t, root, "user.cfg"))
			superuser.do(t, root, "user.cfg=new")
			assert.Equal(t, "new", stranger.do(t, root, "user.cfg"))
		})
	}
}

func TestAnotherUsersFileInAStickyFolder(t *testing.T) {
	root := newFolder(t)
	sh(t, root, "chgrp 61000 .; chmod 3770 .")
	admin.do(t, root, "user.cfg=old")
	_, err := daemon.try(root, "user.cfg=new")
	require.ErrorContains(t, err, "operation not permitted")
	requireNoLeftovers(t, root)
	assert.Equal(t, "old", daemon.do(t, root, "domains.cfg=", "user.cfg"))
}
