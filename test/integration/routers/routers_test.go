// Package routers_test puts the guard behind real routers.
package routers_test

import (
	"net/http"
	"regexp"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gorilla/mux"
	"github.com/labstack/echo/v4"

	"github.com/realmgate/realmgate/access/guard"
)

// router sets one up as docs/guard.md says. The handler of its one route, whose
// wildcards are written {name}, gets the router's own way to read them.
type router struct {
	options []guard.Option
	mount   func(route string, protect middleware, h handler) http.Handler
}

type (
	middleware = func(http.Handler) http.Handler
	handler    = func(w http.ResponseWriter, r *http.Request, param func(string) string)
)

func from(param func(*http.Request, string) string) []guard.Option {
	return []guard.Option{guard.WithRouteParams(param)}
}

func gorillaParam(r *http.Request, name string) string { return mux.Vars(r)[name] }

var routers = map[string]router{
	"ServeMux":           {nil, withServeMux},
	"chi":                {from(chi.URLParam), withChi},
	"chi, by PathValue":  {nil, withChi},
	"gorilla":            {from(gorillaParam), withGorilla(func(*mux.Router) {})},
	"gorilla, encoded":   {from(gorillaParam), withGorilla(func(m *mux.Router) { m.UseEncodedPath().SkipClean(true) })},
	"echo":               {from((*http.Request).PathValue), withEcho},
	"gin":                {from((*http.Request).PathValue), withGin(func(*gin.Engine) {})},
	"gin, raw":           {from((*http.Request).PathValue), withGin(func(e *gin.Engine) { e.UseRawPath = true })},
	"gin, still escaped": {from((*http.Request).PathValue), withGin(func(e *gin.Engine) { e.UseEscapedPath, e.UnescapePathValues = true, false })},
}

func withServeMux(route string, protect middleware, h handler) http.Handler {
	m := http.NewServeMux()
	m.Handle(route, protect(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { h(w, r, r.PathValue) })))
	return m
}

func withChi(route string, protect middleware, h handler) http.Handler {
	m := chi.NewRouter()
	m.With(protect).Get(route, func(w http.ResponseWriter, r *http.Request) {
		h(w, r, func(name string) string { return chi.URLParam(r, name) })
	})
	return m
}

func withGorilla(configure func(*mux.Router)) func(string, middleware, handler) http.Handler {
	return func(route string, protect middleware, h handler) http.Handler {
		m := mux.NewRouter()
		configure(m)
		m.Use(func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				r.Pattern, _ = mux.CurrentRoute(r).GetPathTemplate()
				next.ServeHTTP(w, r)
			})
		})
		m.Handle(route, protect(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			h(w, r, func(name string) string { return gorillaParam(r, name) })
		})))
		return m
	}
}

func withColons(route string) string {
	return regexp.MustCompile(`\{(\w+)\}`).ReplaceAllString(route, ":$1")
}

func withEcho(route string, protect middleware, h handler) http.Handler {
	e := echo.New()
	e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			c.Request().Pattern = c.Path()
			for _, name := range c.ParamNames() {
				c.Request().SetPathValue(name, c.Param(name))
			}
			return next(c)
		}
	})
	e.GET(withColons(route), func(c echo.Context) error {
		h(c.Response(), c.Request(), c.Param)
		return nil
	}, echo.WrapMiddleware(protect))
	return e
}

// ginMiddleware aborts unless the guard has passed: gin would go on to the handler.
func ginMiddleware(protect middleware) gin.HandlerFunc {
	return func(c *gin.Context) {
		c.Request.Pattern = c.FullPath()
		for _, param := range c.Params {
			c.Request.SetPathValue(param.Key, param.Value)
		}
		protect(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			c.Request = r
			c.Next()
		})).ServeHTTP(c.Writer, c.Request)
		c.Abort()
	}
}

func withGin(configure func(*gin.Engine)) func(string, middleware, handler) http.Handler {
	return func(route string, protect middleware, h handler) http.Handler {
		gin.SetMode(gin.TestMode)
		e := gin.New()
		configure(e)
		e.GET(withColons(route), ginMiddleware(protect), func(c *gin.Context) { h(c.Writer, c.Request, c.Param) })
		return e
	}
}
