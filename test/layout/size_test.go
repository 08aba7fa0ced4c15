package layout

import (
	"go/ast"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPackagesAndTypesStaySmall(t *testing.T) {
	const mostFiles, mostMethods = 25, 70
	files, methods := map[string]int{}, map[string]int{}
	for _, s := range project(t) {
		if s.isTest {
			continue
		}
		files[s.folder]++
		for _, declaration := range s.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && f.Recv != nil {
				methods[s.folder+"."+receiverOf(f)]++
			}
		}
	}
	for folder, n := range files {
		assert.LessOrEqual(t, n, mostFiles, "the files of %s", folder)
	}
	for name, n := range methods {
		assert.LessOrEqual(t, n, mostMethods, "the methods of %s", name)
	}
}

func receiverOf(method *ast.FuncDecl) (name string) {
	ast.Inspect(method.Recv.List[0].Type, func(node ast.Node) bool {
		if identifier, ok := node.(*ast.Ident); ok && name == "" {
			name = identifier.Name
		}
		return true
	})
	return name
}
