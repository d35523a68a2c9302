// Package scenarios has no code, only the tests that take whole recordings through the library as its users do.
package scenarios
