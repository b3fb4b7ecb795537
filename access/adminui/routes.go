package adminui

import "net/http"

// Names travel in the query, since those of users and pools may hold a slash.
var (
	pages = map[string]func(*visit) error{
		"/account":     showAccount,
		"/rights":      showRights,
		"/users":       listUsers,
		"/users/show":  showUser,
		"/groups":      listGroups,
		"/groups/show": showGroup,
		"/pools":       listPools,
		"/pools/show":  showPool,
		"/roles":       listRoles,
		"/roles/show":  showRole,
		"/permissions": showPermissions,
		"/realms":      listRealms,
		"/realms/show": showRealm,
		"/why":         showWhy,
		"/who":         showWho,
		"/health":      showHealth,
		"/suggest":     suggest,
	}

	// A GET shows a form, and a POST to the same address acts on it.
	forms = map[string]func(*visit) (*form, error){
		"/users/add":      addUser,
		"/users/edit":     editUser,
		"/users/password": setPassword,
		"/users/keys":     setKeys,
		"/users/unlock":   unlockUser,
		"/users/logout":   logOutUser,
		"/users/delete":   deleteUser,

		"/tokens/add":        addToken,
		"/tokens/edit":       editToken,
		"/tokens/regenerate": regenerateToken,
		"/tokens/delete":     deleteToken,

		"/factors/totp":     addTOTP,
		"/factors/key":      addSecurityKey,
		"/factors/yubico":   addYubico,
		"/factors/recovery": addRecoveryKeys,
		"/factors/edit":     editFactor,
		"/factors/delete":   deleteFactor,
		"/factors/clear":    clearFactors,

		"/groups/add":    addGroup,
		"/groups/edit":   editGroup,
		"/groups/join":   joinGroup,
		"/groups/leave":  leaveGroup,
		"/groups/delete": deleteGroup,

		"/pools/add":    addPool,
		"/pools/edit":   editPool,
		"/pools/join":   joinPool,
		"/pools/leave":  leavePool,
		"/pools/delete": deletePool,

		"/roles/add":    addRole,
		"/roles/edit":   editRole,
		"/roles/delete": deleteRole,

		"/permissions/grant":  grant,
		"/permissions/revoke": revoke,

		"/realms/add":    addRealm,
		"/realms/edit":   editRealm,
		"/realms/test":   testRealm,
		"/realms/sync":   syncRealm,
		"/realms/delete": deleteRealm,

		"/realms/jobs/add":    addJob,
		"/realms/jobs/edit":   editJob,
		"/realms/jobs/delete": deleteJob,
	}
)

func (s *site) addRoutes() {
	handle := func(method, path string, h http.Handler) { s.mux.Handle(method+" "+s.opts.Prefix+path, h) }
	s.mux.Handle("/", s.open(func(*visit) error { return errNoPage }))
	handle("GET", "/static/{file}", s.open(serveStatic))
	handle("GET", "/login", s.open(showLogin))
	handle("POST", "/login", s.open(logIn))
	handle("POST", "/login/answer", s.open(answerChallenge))
	handle("GET", callbackPath, s.open(finishRedirect))
	handle("POST", "/logout", s.guarded(logOut))
	handle("GET", "/{$}", s.guarded(showFirstPage))
	for path, show := range pages {
		handle("GET", path, s.guarded(show))
	}
	for path, build := range forms {
		h := s.guarded(func(v *visit) error { return v.serveForm(build) })
		handle("GET", path, h)
		handle("POST", path, h)
	}
}
