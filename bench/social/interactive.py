"""Queries from one person, as an application asks them. interactive.sql has each one in SQL."""

from bench.social.query import Query

JUNE, SEPTEMBER, OCTOBER, NOVEMBER = 1275350400000, 1283299200000, 1285891200000, 1288569600000

LOOKUPS = [
    Query(
        "lookup_by_key",
        """MATCH (p:Person {id: $person})
           RETURN p.firstName AS first_name, p.lastName AS last_name, p.birthday AS birthday""",
    ),
    Query(
        "one_hop",
        """MATCH (:Person {id: $person})-[:KNOWS]-(friend:Person)
           RETURN friend.id AS id, friend.firstName AS name""",
    ),
]

QUERIES = [
    # Friends within some hops, and their messages by time, tag or place
    Query(
        "feed_2_hops",
        """MATCH (me:Person {id: $person})-[:KNOWS*1..2]-(friend:Person)
           WHERE friend <> me
           WITH DISTINCT friend
           MATCH (friend)<-[:HAS_CREATOR]-(m:Message)
           WHERE m.creationDate < $before
           RETURN m.id AS id, friend.firstName AS author, m.creationDate AS created,
                  coalesce(m.content, m.imageFile) AS content
           ORDER BY created DESC, id LIMIT 20""",
        constants={"before": OCTOBER},
    ),
    Query(
        "friends_comments",
        """MATCH (:Person {id: $person})-[:KNOWS]-(friend:Person)<-[:HAS_CREATOR]-(c:Comment)
           WHERE c.creationDate >= $since
           RETURN c.id AS id, friend.lastName AS author, c.content AS content,
                  c.creationDate AS created
           ORDER BY created DESC, id LIMIT 20""",
        constants={"since": JUNE},
    ),
    Query(
        "namesakes_3_hops",
        """MATCH path = (me:Person {id: $person})-[:KNOWS*1..3]-(found:Person {lastName: $name})
           WHERE found <> me
           WITH found, min(length(path)) AS distance
           ORDER BY distance, found.id LIMIT 20
           MATCH (found)-[:IS_LOCATED_IN]->(city:City)
           OPTIONAL MATCH (found)-[:WORK_AT]->(company:Company)
           RETURN found.id AS id, distance AS hops, city.name AS home,
                  collect(company.name) AS employers
           ORDER BY hops, id""",
        constants={"name": "Singh"},
    ),
    Query(
        "tagged_3_hops",
        """MATCH (me:Person {id: $person})-[:KNOWS*1..3]-(friend:Person)
           WHERE friend <> me
           WITH DISTINCT friend
           MATCH (friend)<-[:HAS_CREATOR]-(m:Message)-[:HAS_TAG]->(:Tag {name: $tag})
           RETURN friend.id AS id, count(m) AS messages, max(m.creationDate) AS latest
           ORDER BY messages DESC, id LIMIT 10""",
        constants={"tag": "Genghis_Khan"},
    ),
    Query(
        "written_abroad",
        """MATCH (me:Person {id: $person})-[:KNOWS*1..2]-(friend:Person)
           WHERE friend <> me
           WITH DISTINCT friend
           MATCH (friend)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(home:Country)
           MATCH (friend)<-[:HAS_CREATOR]-(c:Comment)-[:IS_LOCATED_IN]->(country:Country)
           WHERE country <> home AND c.creationDate >= $since
           RETURN country.name AS name, count(c) AS comments, count(DISTINCT friend) AS travellers
           ORDER BY comments DESC, name LIMIT 10""",
        constants={"since": JUNE},
    ),
    Query(
        "referrals",
        """MATCH (me:Person {id: $person})-[:KNOWS*1..2]-(friend:Person)
                 -[job:WORK_AT]->(company:Company)-[:IS_LOCATED_IN]->(:Country {name: $country})
           WHERE friend <> me AND job.workFrom <= $year
           RETURN company.name AS name, count(DISTINCT friend) AS contacts,
                  min(job.workFrom) AS earliest
           ORDER BY contacts DESC, name LIMIT 10""",
        constants={"country": "China", "year": 2008},
    ),
    # Several stages, and CASE
    Query(
        "rising_tags",
        """MATCH (:Person {id: $person})-[:KNOWS]-(:Person)<-[:HAS_CREATOR]-(m:Message)
                 -[:HAS_TAG]->(tag:Tag)
           WITH tag, CASE WHEN m.creationDate >= $since THEN 1 ELSE 0 END AS is_recent
           WITH tag, sum(is_recent) AS recent, sum(1 - is_recent) AS earlier
           WHERE recent > earlier
           RETURN tag.name AS name, recent - earlier AS rise
           ORDER BY rise DESC, name LIMIT 10""",
        constants={"since": SEPTEMBER},
    ),
    Query(
        "replies_by_closeness",
        """MATCH (me:Person {id: $person})-[:KNOWS]-(friend:Person)
           MATCH (friend)<-[:HAS_CREATOR]-(:Post)<-[:REPLY_OF]-(c:Comment)
                 -[:HAS_CREATOR]->(replier:Person)
           WITH c, CASE WHEN replier = me THEN 'me'
                        WHEN EXISTS { (me)-[:KNOWS]-(replier) } THEN 'friend'
                        ELSE 'stranger' END AS closeness
           RETURN closeness AS who, count(*) AS replies, avg(c.length) AS mean_length
           ORDER BY who""",
    ),
    # Lists that are collected, and then tested or unwound
    Query(
        "forums_of_friends",
        """MATCH (:Person {id: $person})-[:KNOWS]-(friend:Person)<-[m:HAS_MEMBER]-(forum:Forum)
           WHERE m.joinDate >= $since
           WITH forum, collect(friend) AS newcomers
           MATCH (forum)-[:CONTAINER_OF]->(post:Post)<-[:LIKES]-(fan:Person)
           WHERE fan IN newcomers
           RETURN forum.id AS id, forum.title AS title, count(*) AS likes
           ORDER BY likes DESC, id LIMIT 20""",
        constants={"since": JUNE},
    ),
    Query(
        "posts_on_my_interests",
        """MATCH (me:Person {id: $person})-[:HAS_INTEREST]->(interest:Tag)
           WITH me, collect(interest.id) AS interests
           MATCH (me)-[:KNOWS*1..2]-(friend:Person)
           WHERE friend <> me
           WITH interests, collect(DISTINCT friend) AS friends
           UNWIND friends AS friend
           MATCH (friend)<-[:HAS_CREATOR]-(post:Post)-[:HAS_TAG]->(tag:Tag)
           WHERE tag.id IN interests AND post.creationDate < $before
           RETURN post.id AS id, post.creationDate AS created, collect(tag.name) AS tags
           ORDER BY created DESC, id LIMIT 10""",
        constants={"before": NOVEMBER},
    ),
    Query(
        "last_fans_of_friends",
        """MATCH (:Person {id: $person})-[:KNOWS]-(friend:Person)<-[:HAS_CREATOR]-(:Message)
                 <-[l:LIKES]-(fan:Person)
           WITH friend, fan, l ORDER BY l.creationDate DESC, fan.id
           WITH friend, collect(fan.id) AS fans
           RETURN friend.id AS id, size(fans) AS likes, head(fans) AS last_fan
           ORDER BY likes DESC, id LIMIT 10""",
    ),
    # Pattern predicates and comprehensions
    Query(
        "people_you_may_know",
        """MATCH (me:Person {id: $person})-[:KNOWS]-(:Person)-[:KNOWS]-(candidate:Person)
           WHERE NOT (me)-[:KNOWS]-(candidate)
           WITH me, candidate, count(*) AS mutual
           WITH candidate, mutual,
                size([(candidate)-[:HAS_INTEREST]->(t:Tag)<-[:HAS_INTEREST]-(me) | t]) AS shared
           RETURN candidate.id AS id, candidate.firstName AS name, mutual + 2 * shared AS score
           ORDER BY score DESC, id LIMIT 10""",
    ),
    Query(
        "friend_cards",
        """MATCH (:Person {id: $person})-[k:KNOWS]-(friend:Person)
           WHERE (friend)-[:LIKES]->(:Post)
           WITH friend, k.creationDate AS since ORDER BY since DESC, friend.id LIMIT 10
           RETURN friend.id AS id, since AS friends_since,
                  [(friend)-[:STUDY_AT]->(u:University) | u.name] AS universities,
                  [(friend)-[w:WORK_AT]->(c:Company) WHERE w.workFrom >= $year | c.name] AS jobs,
                  size([(friend)<-[:HAS_MODERATOR]-(f:Forum) | f]) AS forums
           ORDER BY friends_since DESC, id""",
        constants={"year": 2005},
    ),
    # Variable length, up a hierarchy
    Query(
        "experts_in_a_class",
        """MATCH (:Person {id: $person})-[:KNOWS]-(friend:Person)<-[:HAS_CREATOR]-(c:Comment)
                 -[:HAS_TAG]->(tag:Tag)-[:HAS_TYPE]->(:TagClass)
                 -[:IS_SUBCLASS_OF*0..]->(:TagClass {name: $class})
           RETURN friend.id AS id, count(DISTINCT c) AS comments, collect(DISTINCT tag.name) AS tags
           ORDER BY comments DESC, id LIMIT 10""",
        constants={"class": "Person"},
    ),
    Query(
        "threads_of_friends",
        """MATCH (:Person {id: $person})-[:KNOWS]-(friend:Person)<-[:HAS_CREATOR]-(c:Comment)
                 -[:REPLY_OF*]->(post:Post)<-[:CONTAINER_OF]-(forum:Forum)
           RETURN post.id AS id, forum.title AS title, count(c) AS comments,
                  count(DISTINCT friend) AS friends
           ORDER BY comments DESC, id LIMIT 10""",
    ),
    # Shortest paths
    Query(
        "degrees_of_separation",
        """MATCH (a:Person {id: $person}), (b:Person {id: $other})
           MATCH path = shortestPath((a)-[:KNOWS*]-(b))
           RETURN length(path) AS hops""",
    ),
    Query(
        "warmest_introduction",
        """MATCH (a:Person {id: $person}), (b:Person {id: $other})
           MATCH path = allShortestPaths((a)-[:KNOWS*]-(b))
           WITH [n IN nodes(path) | n.id] AS ids, relationships(path) AS steps
           UNWIND steps AS step
           WITH ids, startNode(step) AS x, endNode(step) AS y
           WITH ids,
                size([(x)-[:HAS_INTEREST]->(t:Tag)<-[:HAS_INTEREST]-(y) | t])
                + 2 * size([(x)<-[:HAS_MEMBER]-(f:Forum)-[:HAS_MEMBER]->(y) | f]) AS warmth
           RETURN ids AS persons, sum(warmth) AS score
           ORDER BY score DESC, persons LIMIT 10""",
    ),
]
