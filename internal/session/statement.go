package session

import (
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner"
	"fbsql/sql"
)

const (
	maxCachedTexts     = 256
	maxCacheBytes      = 256 << 10
	maxCachedTextBytes = 32 << 10
	// maxPlanAge is how long a plan is used before it is made again from the tables' present sizes.
	maxPlanAge = time.Second
)

// statement is a parsed statement with its latest plan.
type statement struct {
	// text is this statement's part of the parsed text.
	text string
	// tree is nil for an empty statement.
	tree ast.Statement
	// declared has the types given for parameters.
	declared []types.Type

	plan      *plan.Statement
	planKey   planKey
	plannedAt time.Time
	// typed is the same statement with the types that were last declared for it.
	typed *statement
}

// planKey holds what a plan depends on. A cached plan is reused only while its key is unchanged.
type planKey struct {
	// objects stands for a version of the schema and a search path.
	objects         types.Objects
	keepRows, plain bool
}

// statementCache keeps the statements of recent texts that came more than once. Keeping the others too would have the
// garbage collector trace, for each connection, hundreds of plans that are never used again.
type statementCache struct {
	// seen has the hashes of some recent texts.
	seen   [maxCachedTexts]uint32
	byText map[string][]*statement
	bytes  int
}

// parse returns the statements of a text; of an empty text, one that is empty.
func (cache *statementCache) parse(text string) ([]*statement, error) {
	if known := cache.byText[text]; known != nil {
		return known, nil
	}
	trees, err := sql.Parse(text)
	if err != nil {
		return nil, err
	}
	statements := []*statement{{text: text}}
	if len(trees) == 1 {
		statements[0].tree = trees[0]
	} else if len(trees) > 1 {
		statements = split(text, trees)
	}
	if len(text) <= maxCachedTextBytes && cache.markSeen(text) {
		cache.add(text, statements)
	}
	return statements, nil
}

// split copies each statement's text, so that showing it does not keep a whole script alive.
func split(text string, trees []ast.Statement) []*statement {
	statements := make([]*statement, len(trees))
	for i, tree := range slices.Backward(trees) {
		start := min(tree.Offset(), len(text))
		statements[i], text = &statement{text: strings.Clone(strings.TrimSpace(text[start:])), tree: tree}, text[:start]
	}
	return statements
}

// markSeen notes a text, and reports whether it was probably seen before. Texts that hash to one slot replace each
// other at random, so that they do not keep each other out.
func (cache *statementCache) markSeen(text string) bool {
	hash := xxhash.Sum64String(text)
	slot := &cache.seen[hash%maxCachedTexts]
	seen := *slot == uint32(hash>>32)
	if *slot == 0 || rand.IntN(2) == 0 {
		*slot = uint32(hash >> 32)
	}
	if seen {
		*slot = 0
	}
	return seen
}

// add evicts at random, which unlike evicting the oldest still serves a loop longer than the cache.
func (cache *statementCache) add(text string, statements []*statement) {
	if cache.byText == nil {
		cache.byText = map[string][]*statement{}
	}
	for victim := range cache.byText {
		if len(cache.byText) < maxCachedTexts && cache.bytes+len(text) <= maxCacheBytes {
			break
		}
		delete(cache.byText, victim)
		cache.bytes -= len(victim)
	}
	cache.byText[text] = statements
	cache.bytes += len(text)
}

// withParams returns the statement with types declared for its parameters.
func (s *statement) withParams(declared []types.Type) *statement {
	if slices.Equal(s.declared, declared) {
		return s
	}
	if s.typed == nil || !slices.Equal(s.typed.declared, declared) {
		s.typed = &statement{text: s.text, tree: s.tree, declared: declared}
	}
	return s.typed
}

// plannable returns the part of a statement that goes to the planner, or nil if the connection runs it itself.
func plannable(tree ast.Statement) ast.Statement {
	switch s := tree.(type) {
	case *ast.Declare:
		return s.Query
	case *ast.Explain:
		if _, executes := s.Statement.(*ast.Execute); executes {
			return nil
		}
	case *ast.Begin, *ast.End, *ast.Savepoint, *ast.SetTransaction, *ast.Set, *ast.Show, *ast.Discard, *ast.Unlisten,
		*ast.Prepare, *ast.Execute, *ast.Deallocate, *ast.Fetch, *ast.Close, *ast.Maintain, *ast.ChangeUsers:
		return nil
	}
	return tree
}

// useSchema notes the schema that the transaction now sees.
func (c *Conn) useSchema(schema *catalog.Schema) {
	if path := c.Settings().Path; schema != c.schema || !slices.Equal(path, c.path) {
		c.schema, c.path, c.formatEnv.Objects = schema, path, function.Objects(schema, c.id, path)
	}
}

// plan takes the statement's snapshot, and returns a plan that is valid for it.
func (c *Conn) plan(s *statement) (*plan.Statement, error) {
	if err := c.takeSnapshot(); err != nil {
		return nil, err
	}
	values := c.Settings()
	now := planKey{c.formatEnv.Objects, values.KeepRows, values.Plain}
	if s.plan != nil && s.planKey == now && c.now.Sub(s.plannedAt) < maxPlanAge {
		return s.plan, nil
	}
	x := c.newExecution(nil, nil)
	defer x.close()
	planned, err := planner.Plan(plannable(s.tree), planner.Options{
		Env: &x.env, Params: s.declared, KeepRows: values.KeepRows, Statistics: x.request.Statistics(),
	})
	if err != nil {
		return nil, err
	}
	s.plan, s.planKey, s.plannedAt = planned, now, c.now
	return planned, nil
}

// describe returns a statement's plan, or nil if it needs none, and the shape of its result.
func (c *Conn) describe(s *statement) (*plan.Statement, Shape, error) {
	if err := c.checkNotAborted(s.tree); err != nil {
		return nil, Shape{}, err
	}
	if plannable(s.tree) == nil {
		shape, err := c.commandShape(s.tree)
		return nil, shape, err
	}
	planned, err := c.plan(s)
	if _, declares := s.tree.(*ast.Declare); err != nil || declares {
		return planned, Shape{}, err
	}
	return planned, shapeOf(planned), nil
}

func shapeOf(planned *plan.Statement) Shape { return Shape{planned.ReturnsRows, planned.Columns} }

// equal ignores where columns come from, as PostgreSQL does.
func (s Shape) equal(other Shape) bool {
	return s.ReturnsRows == other.ReturnsRows &&
		slices.EqualFunc(s.Columns, other.Columns, func(a, b types.Column) bool {
			return a.Name == b.Name && a.Type.OID() == b.Type.OID() && a.Type.Mod == b.Type.Mod
		})
}

var errResultChanged = &sqlerr.Error{
	Code: sqlerr.FeatureNotSupported, Message: "cached plan must not change result type",
	Routine: "RevalidateCachedQuery",
}
