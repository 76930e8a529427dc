INSERT INTO fans VALUES
  (1, 'ann', 31, 9.50, true, '2024-01-15T10:00:00Z', '{folk,jazz}', '{1,2}'),
  (2, 'bob', 45, 120.25, false, '2024-02-01T23:30:00.123456Z', '{"","NULL","a \"b\", c"}', '{9007199254740993}'),
  (3, 'čen', 31, 0.01, true, '2024-02-20T00:00:00Z', '{}', '{}'),
  (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  (5, 'eve''s', 19, -3.00, true, '2023-12-31T23:59:59Z', '{jazz}', '{2,7}');
CREATE INDEX fans_age ON fans (age);
CREATE VIEW adults AS SELECT _id, name FROM fans WHERE age >= 21;
COMMENT ON TABLE fans IS 'who listens';
COMMENT ON COLUMN fans.age IS 'in years';
ANALYZE fans;
