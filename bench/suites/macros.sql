-- Shared by every suite. A value is a function of a row number i and a salt below 256 that tells the columns apart.
-- scaled(n), which is n times -scale, is defined by the benchmark.

-- @macros
CREATE MACRO bits(i, salt) AS hash(i::BIGINT * 256 + salt);
CREATE MACRO below(i, salt, n) AS (bits(i, salt) % n::UBIGINT)::INTEGER;
CREATE MACRO fraction(i, salt) AS ((bits(i, salt) >> 11)::DOUBLE + 0.5) / 9007199254740992.0;
-- 0 to n-1, with k about as likely as 1/(k+1).
CREATE MACRO zipf(i, salt, n) AS floor(pow(n + 1, fraction(i, salt)))::INTEGER - 1;
CREATE MACRO pick(i, salt, choices) AS choices[1 + below(i, salt, len(choices))];
CREATE MACRO padded(n, width) AS lpad(n::VARCHAR, width, '0');
CREATE MACRO money(cents) AS (cents * 0.01)::DECIMAL(15, 2);
CREATE MACRO region_name(r) AS ['AFRICA', 'AMERICA', 'ASIA', 'EUROPE', 'MIDDLE EAST'][r + 1];
-- Nation n lies in region n // 5.
CREATE MACRO nation_name(n) AS [
  'ALGERIA', 'ETHIOPIA', 'KENYA', 'MOROCCO', 'MOZAMBIQUE', 'ARGENTINA', 'BRAZIL', 'CANADA', 'PERU', 'UNITED STATES',
  'CHINA', 'INDIA', 'INDONESIA', 'JAPAN', 'VIETNAM', 'FRANCE', 'GERMANY', 'ROMANIA', 'RUSSIA', 'UNITED KINGDOM',
  'EGYPT', 'IRAN', 'IRAQ', 'JORDAN', 'SAUDI ARABIA'][n + 1];
CREATE MACRO market(i, salt) AS pick(i, salt, ['AUTOMOBILE', 'BUILDING', 'FURNITURE', 'HOUSEHOLD', 'MACHINERY']);
CREATE MACRO priority(i, salt) AS pick(i, salt, ['1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECIFIED', '5-LOW']);
CREATE MACRO shipmode(i, salt) AS pick(i, salt, ['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK']);
CREATE MACRO part_cents(part) AS 90000 + part // 10 % 20001 + 100 * (part % 1000);
