package session

import (
	"cmp"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/password"
	"fbsql/internal/sqlerr"
)

func (c *Conn) runChangeUsers(s *ast.ChangeUsers) (command string, err error) {
	command = s.Verb + " ROLE"
	if err := c.takeSnapshot(); err != nil {
		return "", err
	}
	if c.Settings().ReadOnly {
		return "", readOnly(command)
	}
	users := c.schema.Users()
	for _, name := range s.Names {
		name.Name = cmp.Or(name.Name, c.user)
		ownPassword := s.Verb == "ALTER" && name.Name == c.user && s.Superuser == nil && s.Login == nil
		if !ownPassword {
			if err := c.require(catalog.Admin, command); err != nil {
				return "", err
			}
		}
		if users, err = c.changeUser(users, s, name.Name); err != nil {
			return "", sqlerr.At(err, name.Offset())
		}
	}
	if slices.Equal(users, c.schema.Users()) {
		return command, nil
	}
	// This also keeps the last user from being dropped, which would turn authentication off.
	if !slices.ContainsFunc(users, func(u catalog.User) bool { return u.Superuser && u.CanLogIn() }) {
		return "", sqlerr.New(sqlerr.InvalidRoleSpecification, "%s would leave no admin who can log in", command).
			WithHint("Create one first: CREATE USER name SUPERUSER PASSWORD '...'.")
	}
	c.tx.wrote = true
	c.tx.store.SetUsers(users)
	return command, nil
}

func (c *Conn) changeUser(users []catalog.User, s *ast.ChangeUsers, name string) ([]catalog.User, error) {
	i := slices.IndexFunc(users, func(u catalog.User) bool { return u.Name == name })
	switch creates := s.Verb == "CREATE"; {
	case creates && i >= 0:
		return nil, sqlerr.New(sqlerr.DuplicateObject, "role %q already exists", name)
	case creates && (strings.HasPrefix(name, "pg_") || name == "public" || name == "none"):
		return nil, sqlerr.New(sqlerr.ReservedName, "role name %q is reserved", name)
	case creates:
		i, users = len(users), append(users, catalog.User{ID: c.tx.store.NewRelationID(), Name: strings.Clone(name)})
	case i < 0 && s.IfExists:
		c.notice(sqlerr.New(sqlerr.SuccessfulCompletion, "role %q does not exist, skipping", name))
		return users, nil
	case i < 0:
		return nil, sqlerr.New(sqlerr.UndefinedObject, "role %q does not exist", name)
	case s.Verb == "DROP" && users[i].ID == c.identity.user:
		return nil, sqlerr.New(sqlerr.ObjectInUse, "current user cannot be dropped")
	case s.Verb == "DROP":
		return slices.Delete(users, i, i+1), nil
	}
	return users, applyOptions(&users[i], s)
}

func applyOptions(user *catalog.User, s *ast.ChangeUsers) (err error) {
	if s.Superuser != nil {
		user.Superuser = *s.Superuser
	}
	if s.Writes != nil {
		user.Writes = *s.Writes
	}
	if s.Login != nil {
		user.NoLogin = !*s.Login
	}
	if s.Password != nil {
		user.Verifier = ""
		if *s.Password != "" {
			user.Verifier, err = password.Verifier(strings.Clone(*s.Password))
		}
	}
	return err
}
