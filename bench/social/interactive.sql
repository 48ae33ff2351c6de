-- The queries of interactive.py, on one typed table for each file of the network. An edge table has
-- `source` and `target`. The view `knows` has each friendship in both directions.

-- name: lookup_by_key
SELECT firstName, lastName, birthday FROM person WHERE id = %(person)s;

-- name: one_hop
SELECT p.id, p.firstName FROM knows k JOIN person p ON p.id = k.target WHERE k.source = %(person)s;

-- name: feed_2_hops
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
circle AS (
    SELECT id FROM friend
    UNION
    SELECT k.target FROM friend f JOIN knows k ON k.source = f.id WHERE k.target <> %(person)s),
latest AS (
    (SELECT m.id, f.id AS author, m.creationDate, coalesce(m.content, m.imageFile) AS content
     FROM circle f JOIN post_hasCreator_person c ON c.target = f.id JOIN post m ON m.id = c.source
     WHERE m.creationDate < %(before)s ORDER BY 3 DESC, 1 LIMIT 20)
    UNION ALL
    (SELECT m.id, f.id, m.creationDate, m.content
     FROM circle f
     JOIN comment_hasCreator_person c ON c.target = f.id JOIN comment m ON m.id = c.source
     WHERE m.creationDate < %(before)s ORDER BY 3 DESC, 1 LIMIT 20))
SELECT m.id, p.firstName, m.creationDate, m.content
FROM latest m JOIN person p ON p.id = m.author
ORDER BY 3 DESC, 1 LIMIT 20;

-- name: friends_comments
SELECT m.id, p.lastName, m.content, m.creationDate
FROM knows k
JOIN person p ON p.id = k.target
JOIN comment_hasCreator_person c ON c.target = k.target
JOIN comment m ON m.id = c.source
WHERE k.source = %(person)s AND m.creationDate >= %(since)s
ORDER BY 4 DESC, 1 LIMIT 20;

-- name: namesakes_3_hops
-- The third hop is taken backwards, from the few who have the name.
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
circle AS (
    SELECT id FROM friend
    UNION
    SELECT k.target FROM friend f JOIN knows k ON k.source = f.id WHERE k.target <> %(person)s),
distances AS MATERIALIZED (
    SELECT p.id,
           CASE WHEN p.id IN (SELECT id FROM friend) THEN 1
                WHEN p.id IN (SELECT id FROM circle) THEN 2
                WHEN EXISTS (SELECT FROM knows k WHERE k.source = p.id
                             AND (k.target IN (SELECT id FROM circle)) IS TRUE) THEN 3 END AS hops
    FROM person p WHERE p.lastName = %(name)s AND p.id <> %(person)s),
found AS (SELECT * FROM distances WHERE hops IS NOT NULL ORDER BY hops, id LIMIT 20)
SELECT f.id, f.hops, city.name,
       ARRAY(SELECT o.name FROM person_workAt_organisation w
             JOIN organisation o ON o.id = w.target WHERE w.source = f.id)
FROM found f
JOIN person_isLocatedIn_place l ON l.source = f.id JOIN place city ON city.id = l.target
ORDER BY 2, 1;

-- name: tagged_3_hops
-- The third hop is taken backwards, from the few who have used the tag.
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
circle AS (
    SELECT id FROM friend
    UNION
    SELECT k.target FROM friend f JOIN knows k ON k.source = f.id WHERE k.target <> %(person)s),
topic AS (SELECT id FROM tag WHERE name = %(tag)s),
tagged AS (
    SELECT c.target AS author, m.creationDate
    FROM topic JOIN post_hasTag_tag t ON t.target = topic.id
    JOIN post_hasCreator_person c ON c.source = t.source JOIN post m ON m.id = t.source
    UNION ALL
    SELECT c.target, m.creationDate
    FROM topic JOIN comment_hasTag_tag t ON t.target = topic.id
    JOIN comment_hasCreator_person c ON c.source = t.source JOIN comment m ON m.id = t.source),
authors AS MATERIALIZED (
    SELECT author, count(*) AS messages, max(creationDate) FROM tagged
    WHERE author <> %(person)s GROUP BY 1 ORDER BY 2 DESC, 1)
SELECT * FROM authors a
WHERE a.author IN (SELECT id FROM circle)
   OR EXISTS (SELECT FROM knows k WHERE k.source = a.author
              AND (k.target IN (SELECT id FROM circle)) IS TRUE)
ORDER BY messages DESC, author LIMIT 10;

-- name: written_abroad
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
circle AS (
    SELECT id FROM friend
    UNION
    SELECT k.target FROM friend f JOIN knows k ON k.source = f.id WHERE k.target <> %(person)s)
SELECT country.name, count(*), count(DISTINCT f.id)
FROM circle f
JOIN person_isLocatedIn_place city ON city.source = f.id
JOIN place_isPartOf_place home ON home.source = city.target
JOIN comment_hasCreator_person c ON c.target = f.id
JOIN comment_isLocatedIn_place l ON l.source = c.source AND l.target <> home.target
JOIN comment m ON m.id = c.source
JOIN place country ON country.id = l.target
WHERE m.creationDate >= %(since)s
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- name: referrals
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
circle AS (
    SELECT id FROM friend
    UNION
    SELECT k.target FROM friend f JOIN knows k ON k.source = f.id WHERE k.target <> %(person)s)
SELECT o.name, count(DISTINCT f.id), min(w.workFrom)
FROM circle f
JOIN person_workAt_organisation w ON w.source = f.id
JOIN organisation_isLocatedIn_place l ON l.source = w.target
JOIN place country ON country.id = l.target
JOIN organisation o ON o.id = w.target
WHERE country.name = %(country)s AND country.type = 'country' AND w.workFrom <= %(year)s
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- name: rising_tags
WITH uses AS (
    SELECT t.target AS tag, m.creationDate
    FROM knows k JOIN post_hasCreator_person c ON c.target = k.target
    JOIN post_hasTag_tag t ON t.source = c.source JOIN post m ON m.id = t.source
    WHERE k.source = %(person)s
    UNION ALL
    SELECT t.target, m.creationDate
    FROM knows k JOIN comment_hasCreator_person c ON c.target = k.target
    JOIN comment_hasTag_tag t ON t.source = c.source JOIN comment m ON m.id = t.source
    WHERE k.source = %(person)s),
rises AS (
    SELECT tag, sum(CASE WHEN creationDate >= %(since)s THEN 1 ELSE -1 END) AS rise
    FROM uses GROUP BY 1)
SELECT tag.name, rise FROM rises JOIN tag ON tag.id = rises.tag
WHERE rise > 0 ORDER BY 2 DESC, 1 LIMIT 10;

-- name: replies_by_closeness
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s)
SELECT CASE WHEN replier.target = %(person)s THEN 'me'
            WHEN replier.target IN (SELECT id FROM friend) THEN 'friend'
            ELSE 'stranger' END,
       count(*), avg(m.length)
FROM friend f
JOIN post_hasCreator_person c ON c.target = f.id
JOIN comment_replyOf_post r ON r.target = c.source
JOIN comment_hasCreator_person replier ON replier.source = r.source
JOIN comment m ON m.id = r.source
GROUP BY 1 ORDER BY 1;

-- name: forums_of_friends
WITH top AS (
    SELECT m.source AS id, count(*) AS likes
    FROM knows k
    JOIN person_likes_post l ON l.source = k.target
    JOIN forum_containerOf_post c ON c.target = l.target
    JOIN forum_hasMember_person m ON m.source = c.source AND m.target = k.target
    WHERE k.source = %(person)s AND m.joinDate >= %(since)s
    GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20)
SELECT id, title, likes FROM top JOIN forum USING (id) ORDER BY 3 DESC, 1;

-- name: posts_on_my_interests
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
circle AS (
    SELECT id FROM friend
    UNION
    SELECT k.target FROM friend f JOIN knows k ON k.source = f.id WHERE k.target <> %(person)s)
SELECT m.id, m.creationDate, array_agg(tag.name)
FROM person_hasInterest_tag i
JOIN post_hasTag_tag t ON t.target = i.target
JOIN post_hasCreator_person c ON c.source = t.source
JOIN circle f ON f.id = c.target
JOIN post m ON m.id = t.source
JOIN tag ON tag.id = t.target
WHERE i.source = %(person)s AND m.creationDate < %(before)s
GROUP BY m.id ORDER BY 2 DESC, 1 LIMIT 10;

-- name: last_fans_of_friends
WITH likes AS (
    SELECT k.target AS friend, l.source AS fan, l.creationDate
    FROM knows k JOIN post_hasCreator_person c ON c.target = k.target
    JOIN person_likes_post l ON l.target = c.source
    WHERE k.source = %(person)s
    UNION ALL
    SELECT k.target, l.source, l.creationDate
    FROM knows k JOIN comment_hasCreator_person c ON c.target = k.target
    JOIN person_likes_comment l ON l.target = c.source
    WHERE k.source = %(person)s)
SELECT friend, count(*), (array_agg(fan ORDER BY creationDate DESC, fan))[1]
FROM likes GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- name: people_you_may_know
WITH friend AS (SELECT target AS id FROM knows WHERE source = %(person)s),
candidate AS (
    SELECT k.target AS id, count(*) AS mutual FROM friend f JOIN knows k ON k.source = f.id
    WHERE k.target <> %(person)s AND k.target NOT IN (SELECT id FROM friend) GROUP BY 1),
alike AS (
    SELECT theirs.source AS id, count(*) AS shared
    FROM person_hasInterest_tag mine JOIN person_hasInterest_tag theirs USING (target)
    WHERE mine.source = %(person)s GROUP BY 1),
top AS (
    SELECT id, mutual + 2 * coalesce(shared, 0) AS score FROM candidate LEFT JOIN alike USING (id)
    ORDER BY 2 DESC, 1 LIMIT 10)
SELECT id, firstName, score FROM top JOIN person USING (id) ORDER BY 3 DESC, 1;

-- name: friend_cards
WITH newest AS (
    SELECT k.target AS id, k.creationDate FROM knows k
    WHERE k.source = %(person)s AND EXISTS (SELECT FROM person_likes_post WHERE source = k.target)
    ORDER BY 2 DESC, 1 LIMIT 10)
SELECT f.id, f.creationDate,
       ARRAY(SELECT o.name FROM person_studyAt_organisation s
             JOIN organisation o ON o.id = s.target WHERE s.source = f.id),
       ARRAY(SELECT o.name FROM person_workAt_organisation w JOIN organisation o ON o.id = w.target
             WHERE w.source = f.id AND w.workFrom >= %(year)s),
       (SELECT count(*) FROM forum_hasModerator_person WHERE target = f.id)
FROM newest f ORDER BY 2 DESC, 1;

-- name: experts_in_a_class
WITH RECURSIVE class AS (
    SELECT id FROM tagclass WHERE name = %(class)s
    UNION ALL
    SELECT s.source FROM class JOIN tagclass_isSubclassOf_tagclass s ON s.target = class.id)
SELECT k.target, count(DISTINCT c.source), array_agg(DISTINCT tag.name)
FROM knows k
JOIN comment_hasCreator_person c ON c.target = k.target
JOIN comment_hasTag_tag t ON t.source = c.source
JOIN tag_hasType_tagclass ty ON ty.source = t.target
JOIN tag ON tag.id = t.target
WHERE k.source = %(person)s AND ty.target = ANY (ARRAY(SELECT id FROM class))
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;

-- name: threads_of_friends
WITH RECURSIVE ancestor AS (
    SELECT k.target AS friend, c.source AS comment
    FROM knows k JOIN comment_hasCreator_person c ON c.target = k.target
    WHERE k.source = %(person)s
    UNION ALL
    SELECT a.friend, r.target
    FROM ancestor a JOIN comment_replyOf_comment r ON r.source = a.comment),
top AS (
    SELECT r.target AS post, count(*) AS comments, count(DISTINCT a.friend) AS friends
    FROM ancestor a JOIN comment_replyOf_post r ON r.source = a.comment
    GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10)
SELECT top.post, forum.title, comments, friends
FROM top JOIN forum_containerOf_post c ON c.target = top.post JOIN forum ON forum.id = c.source
ORDER BY 3 DESC, 1;

-- name: degrees_of_separation
-- A search from both ends: each step widens `near`, and then the two sides change places.
WITH RECURSIVE search (hops, near, far, near_before, far_before, has_met) AS (
    SELECT 0, ARRAY[%(person)s], ARRAY[%(other)s], ARRAY[]::bigint[], ARRAY[]::bigint[], false
    UNION ALL
    SELECT hops + 1, far, wider, far_before, near,
           EXISTS (SELECT unnest(wider) INTERSECT SELECT unnest(far))
    FROM search, LATERAL (
        SELECT ARRAY(SELECT target FROM knows WHERE source = ANY (near)
                     EXCEPT SELECT unnest(near || near_before)) AS wider OFFSET 0) step
    WHERE NOT has_met AND cardinality(far) > 0)
SELECT hops FROM search WHERE has_met;

-- name: warmest_introduction
-- The same search, in which `far` at step n has those at a distance of (n + 1) / 2 from their end.
-- The paths then grow from where the sides met, back through the levels of each.
WITH RECURSIVE search (hops, near, far, near_before, far_before, met) AS (
    SELECT 0, ARRAY[%(person)s], ARRAY[%(other)s], ARRAY[]::bigint[], ARRAY[]::bigint[],
           ARRAY[]::bigint[]
    UNION ALL
    SELECT hops + 1, far, wider, far_before, near,
           ARRAY(SELECT unnest(wider) INTERSECT SELECT unnest(far))
    FROM search, LATERAL (
        SELECT ARRAY(SELECT target FROM knows WHERE source = ANY (near)
                     EXCEPT SELECT unnest(near || near_before)) AS wider OFFSET 0) step
    WHERE cardinality(met) = 0 AND cardinality(far) > 0),
level AS (SELECT hops AS step, unnest(far) AS id FROM search UNION ALL SELECT -1, %(person)s),
half (middle, step, id, ids) AS (
    SELECT id, hops - side, id, ARRAY[]::bigint[]
    FROM search, unnest(met) id, (VALUES (0), (1)) sides (side)
    UNION ALL
    SELECT middle, h.step - 2, k.target,
           CASE WHEN mod(h.step, 2) = 1 THEN k.target || ids ELSE ids || k.target END
    FROM half h JOIN knows k ON k.source = h.id
    WHERE h.step > 0 AND ((h.step - 2, k.target) IN (SELECT step, id FROM level)) IS TRUE),
path AS (
    SELECT a.ids || middle || b.ids AS ids FROM half a JOIN half b USING (middle)
    WHERE a.step = -1 AND b.step = 0),
hop AS (
    SELECT ids, ids[i] AS x, ids[i + 1] AS y FROM path, generate_series(1, cardinality(ids) - 1) i),
warmth AS MATERIALIZED (
    SELECT x, y,
           (SELECT count(*) FROM person_hasInterest_tag a
            JOIN person_hasInterest_tag b USING (target)
            WHERE a.source = x AND b.source = y)
           + 2 * (SELECT count(*) FROM forum_hasMember_person a
                  JOIN forum_hasMember_person b USING (source)
                  WHERE a.target = x AND b.target = y) AS warmth
    FROM (SELECT DISTINCT x, y FROM hop) pairs)
SELECT ids, sum(warmth) FROM hop JOIN warmth USING (x, y) GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;
