-- A web log of 5 million hits in time order over 31 days, with millions of distinct users, URLs and search phrases.

-- @macros
CREATE MACRO term(n) AS ['red', 'cheap', 'best', 'used', 'near', 'new', 'how', 'free'][1 + n % 8] || ' '
  || ['shoes', 'hotel', 'phone', 'recipe', 'train', 'movie', 'garden', 'laptop', 'news', 'maps', 'bank'][1 + n // 8 % 11] || ' ' || hex(n // 88);
CREATE MACRO site(n) AS ['www.', 'shop.', 'm.', ''][1 + n % 4] || 'site' || n || ['.example', '.test', '.invalid'][1 + n % 3];
CREATE MACRO page(n) AS 'https://' || site(zipf(n, 40, 20000)) || pick(n, 41, ['/news/', '/item/', '/search?q=', '/video/', '/forum/thread-', '/checkout/']) || n;

-- @table hits
CREATE TABLE hits (watch_id bigint, at timestamp, day date, user_id bigint, ip integer, region integer, counter_id integer,
  url text, referer text, title text, phrase text, engine smallint, ad_source smallint, phone text, width smallint,
  is_refresh smallint, load_ms integer);
-- @rows
SELECT (bits(i, 1) >> 1)::BIGINT AS watch_id, TIMESTAMP '2025-07-01' + to_seconds(i * 31 * 86400 // scaled(5000000)) AS "at", "at"::DATE AS day,
  (bits(visitor, 2) >> 1)::BIGINT AS user_id, (bits(visitor + below(i, 3, 2) * below(i, 4, 3), 5) >> 33)::INTEGER AS ip,
  zipf(visitor, 6, 3000) AS region, zipf(target, 40, 20000) AS counter_id, page(target) AS url,
  if(below(i, 7, 4) = 0, '', page(if(below(i, 8, 2) = 0, zipf(i, 9, scaled(100000)), below(i, 10, scaled(2000000))))) AS referer,
  'About ' || term(target // 3) AS title,
  if(below(i, 11, 10) < 6, '', term(if(below(i, 12, 4) = 0, zipf(i, 13, scaled(100000)), below(i, 14, scaled(3000000))))) AS phrase,
  if(phrase = '', 0, 1 + zipf(i, 15, 30))::SMALLINT AS engine, if(below(i, 16, 50) = 0, 1 + zipf(i, 17, 18), 0)::SMALLINT AS ad_source,
  if(below(visitor, 18, 10) < 8, '', 'model ' || zipf(visitor, 19, 150)) AS phone,
  pick(visitor, 20, [360, 390, 768, 1280, 1366, 1440, 1920, 1920, 2560])::SMALLINT AS width,
  (below(i, 21, 12) = 0)::SMALLINT AS is_refresh, floor(-400 * ln(fraction(i, 22)))::INTEGER AS load_ms
FROM (SELECT i, if(below(i, 30, 4) = 0, zipf(i, 31, scaled(100000)), below(i, 32, scaled(3000000))) AS visitor,
    if(below(i, 33, 3) = 0, zipf(i, 34, scaled(100000)), below(i, 35, scaled(4000000))) AS target
  FROM range(scaled(5000000)) t(i));

-- @query totals
SELECT sum(ad_source), count(*), avg(width), min(day), max(day) FROM hits;

-- @query users
SELECT count(DISTINCT user_id) FROM hits;

-- @query phrases
SELECT count(DISTINCT phrase) FROM hits;

-- @query ad-sources
SELECT ad_source, count(*) FROM hits WHERE ad_source <> 0 GROUP BY 1 ORDER BY 2 DESC, 1;

-- @query users-by-region
SELECT region, count(DISTINCT user_id) FROM hits GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query region-report
SELECT region, sum(ad_source), count(*), avg(width), count(DISTINCT user_id) FROM hits GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 10;

-- @query users-by-phone
SELECT phone, count(DISTINCT user_id) FROM hits WHERE phone <> '' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query top-phrases
SELECT phrase, count(*) FROM hits WHERE phrase <> '' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query users-by-phrase
SELECT phrase, count(DISTINCT user_id) FROM hits WHERE phrase <> '' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query engine-phrases
SELECT engine, phrase, count(*) FROM hits WHERE phrase <> '' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 10;

-- @query top-users
SELECT user_id, count(*) FROM hits GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query user-phrases
SELECT user_id, phrase, count(*) FROM hits GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 10;

-- @query user-minutes
SELECT user_id, extract(minute FROM "at") AS m, phrase, count(*) FROM hits GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3 LIMIT 10;

-- @query url-like
SELECT count(*) FROM hits WHERE url LIKE '%checkout%';

-- @query like-report
SELECT phrase, min(url), min(title), count(*), count(DISTINCT user_id) FROM hits
WHERE title LIKE '%laptop%' AND url NOT LIKE '%.test/%' AND phrase <> '' GROUP BY 1 ORDER BY 4 DESC, 1 LIMIT 10;

-- @query like-rows
SELECT * FROM hits WHERE url LIKE '%site77.%' ORDER BY "at", watch_id LIMIT 10;

-- @query first-phrases
SELECT phrase FROM hits WHERE phrase <> '' ORDER BY phrase LIMIT 10;

-- @query url-lengths
SELECT counter_id, avg(length(url)) AS l, count(*) FROM hits WHERE url <> '' GROUP BY 1 HAVING count(*) > 1000 ORDER BY l DESC, 1 LIMIT 25;

-- @query referer-hosts
SELECT split_part(referer, '/', 3) AS host, avg(length(referer)), count(*), min(referer) FROM hits WHERE referer <> ''
GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 25;

-- @query upper-titles
SELECT upper(substring(title, 7, 9)), count(*) FROM hits GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query many-sums
SELECT sum(width), sum(width + 1), sum(width + 2), sum(width + 3), sum(width + 4), sum(width + 5), sum(width + 6), sum(width + 7),
  sum(load_ms), sum(load_ms * 2), sum(load_ms * 3), sum(load_ms * 4), sum(load_ms + width), sum(load_ms - width), sum(region + engine),
  sum(is_refresh * load_ms), sum(ad_source * width::integer), sum(counter_id % 7), sum(load_ms % 100), sum(abs(load_ms - 400))
FROM hits;

-- @query engine-ips
SELECT engine, ip, count(*), sum(is_refresh), avg(width) FROM hits WHERE phrase <> '' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 10;

-- @query every-hit
SELECT watch_id, ip, count(*), sum(is_refresh), avg(width) FROM hits GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 10;

-- @query top-urls
SELECT url, count(*) FROM hits GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- @query site-pages
SELECT url, count(*) FROM hits WHERE counter_id = 1 AND day BETWEEN '2025-07-08' AND '2025-07-21' AND is_refresh = 0
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10 OFFSET 1000;

-- @query by-minute
SELECT date_trunc('minute', "at"), count(*) FROM hits WHERE counter_id = 0 AND day BETWEEN '2025-07-14' AND '2025-07-15'
GROUP BY 1 ORDER BY 1 LIMIT 10 OFFSET 100;
