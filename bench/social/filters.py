"""Filters on properties that have no index, and aggregates. They run beside Ladybug.

The network's activity lies in 2010, from about 1262300000000 to 1290700000000.
"""

from bench.social.query import Query

QUERIES = [
    # One hop
    Query(
        "long_comments_by_browser",
        """MATCH (c:Comment)-[:HAS_CREATOR]->(p:Person)
           WHERE c.length > 70 AND p.birthday >= 410227200000 AND p.birthday < 568080000000
           RETURN p.browserUsed AS browser, count(*) AS comments, avg(c.length) AS mean_length
           ORDER BY browser""",
    ),
    Query(
        "most_friends",
        """MATCH (p:Person)-[:KNOWS]-(:Person)
           RETURN p.id AS id, p.lastName AS name, count(*) AS friends
           ORDER BY friends DESC, id LIMIT 10""",
    ),
    Query(
        "summer_friendships",
        """MATCH (a:Person)-[k:KNOWS]->(b:Person)
           WHERE k.creationDate >= 1275350400000 AND k.creationDate < 1283299200000
           RETURN a.gender AS first, b.gender AS second, count(*) AS friendships
           ORDER BY first, second""",
    ),
    Query(
        "messages_with_a_word",
        """MATCH (m:Message)-[:IS_LOCATED_IN]->(country:Country)
           WHERE m.content CONTAINS 'William'
           RETURN country.name AS name, count(*) AS messages
           ORDER BY messages DESC, name LIMIT 10""",
    ),
    Query(
        "latest_album_photos",
        """MATCH (f:Forum)-[:CONTAINER_OF]->(post:Post)
           WHERE f.title CONTAINS 'Album' AND post.browserUsed = 'Chrome'
           RETURN post.id AS id, post.imageFile AS image, post.creationDate AS created
           ORDER BY created DESC, id LIMIT 20""",
    ),
    Query(
        "autumn_members",
        """MATCH (f:Forum)-[m:HAS_MEMBER]->(p:Person)
           WHERE m.joinDate >= 1283299200000 AND f.title STARTS WITH 'Group'
           RETURN count(DISTINCT p) AS persons, count(DISTINCT f) AS forums,
                  min(m.joinDate) AS earliest""",
    ),
    Query(
        "quick_likes",
        """MATCH (p:Person)-[l:LIKES]->(m:Message)
           WHERE l.creationDate - m.creationDate < 86400000
           RETURN p.firstName AS name, count(*) AS likes
           ORDER BY likes DESC, name LIMIT 10""",
    ),
    Query(
        "posts_per_person",
        """MATCH (p:Person)<-[:HAS_CREATOR]-(post:Post)
           WHERE post.creationDate >= 1277942400000
           WITH p, count(post) AS posts
           RETURN posts AS total, count(*) AS persons
           ORDER BY persons DESC, total LIMIT 20""",
    ),
    # Two hops
    Query(
        "youngest_countries",
        """MATCH (p:Person)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(country:Country)
           WHERE p.gender = 'female' AND p.creationDate < 1285891200000
           RETURN country.name AS name, avg(p.birthday) AS born, count(*) AS persons
           ORDER BY born DESC, name LIMIT 5""",
    ),
    Query(
        "airline_staff",
        """MATCH (p:Person)-[w:WORK_AT]->(c:Company)-[:IS_LOCATED_IN]->(country:Country)
           WHERE w.workFrom >= 2003 AND w.workFrom <= 2008 AND c.name CONTAINS 'Air'
           RETURN country.name AS name, count(DISTINCT p) AS staff, count(DISTINCT c) AS companies
           ORDER BY staff DESC, name LIMIT 10""",
    ),
    Query(
        "tags_by_authors",
        """MATCH (tag:Tag)<-[:HAS_TAG]-(m:Message)-[:HAS_CREATOR]->(p:Person)
           WHERE m.creationDate >= 1280620800000 AND m.creationDate < 1288569600000
           RETURN tag.name AS name, count(DISTINCT p) AS authors, sum(m.length) AS characters
           ORDER BY authors DESC, name LIMIT 10""",
    ),
    Query(
        "paths_through_the_old",
        """MATCH (a:Person)-[:KNOWS]->(b:Person)-[:KNOWS]->(c:Person)
           WHERE b.birthday < 441763200000 AND c.birthday > 504921600000 AND a.gender = 'male'
           RETURN count(*) AS paths, count(DISTINCT c) AS reached""",
    ),
    Query(
        "introductions",
        """MATCH (a:Person)-[first:KNOWS]->(b:Person)-[second:KNOWS]->(c:Person)
           WHERE first.creationDate < 1277942400000 AND second.creationDate > first.creationDate
             AND a.browserUsed = c.browserUsed
           RETURN b.id AS id, count(*) AS pairs
           ORDER BY pairs DESC, id LIMIT 10""",
    ),
    # Three hops
    Query(
        "interests_in_a_country",
        """MATCH (tag:Tag)<-[:HAS_INTEREST]-(p:Person)-[:IS_LOCATED_IN]->(:City)
                 -[:IS_PART_OF]->(country:Country)
           WHERE country.name = 'India' AND p.birthday >= 378691200000 AND p.birthday < 567993600000
           RETURN tag.name AS name, count(*) AS persons
           ORDER BY persons DESC, name LIMIT 10""",
    ),
    Query(
        "busiest_threads",
        """MATCH (f:Forum)-[:CONTAINER_OF]->(post:Post)<-[:REPLY_OF]-(c:Comment)
                 -[:HAS_CREATOR]->(p:Person)
           WHERE post.length >= 100 AND c.browserUsed IN ['Firefox', 'Safari']
           RETURN f.id AS id, f.title AS title, count(DISTINCT p) AS repliers,
                  max(c.creationDate) AS latest
           ORDER BY repliers DESC, id LIMIT 10""",
    ),
    Query(
        "graduates_friends",
        """MATCH (u:University)<-[s:STUDY_AT]-(:Person)-[:KNOWS]-(friend:Person)
                 -[:IS_LOCATED_IN]->(city:City)
           WHERE s.classYear >= 2005 AND u.name CONTAINS 'University'
           RETURN city.name AS name, count(DISTINCT friend) AS friends, count(*) AS ties
           ORDER BY ties DESC, name LIMIT 10""",
        ladybug_filters_late=True,
    ),
    # Four hops
    Query(
        "liked_classes_by_city",
        """MATCH (city:City)<-[:IS_LOCATED_IN]-(:Person)-[l:LIKES]->(c:Comment)
                 -[:HAS_TAG]->(:Tag)-[:HAS_TYPE]->(class:TagClass)
           WHERE l.creationDate >= 1277942400000 AND c.content CONTAINS 'About'
           RETURN city.name AS place, class.name AS topic, count(*) AS likes
           ORDER BY likes DESC, place, topic LIMIT 20""",
        ladybug_filters_late=True,
    ),
    Query(
        "audience_by_country",
        """MATCH (post:Post)<-[:CONTAINER_OF]-(:Forum)-[:HAS_MEMBER]->(p:Person)
                 -[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(country:Country)
           WHERE post.creationDate >= 1285891200000 AND p.birthday < 473385600000
           RETURN country.name AS name, count(DISTINCT post) AS posts, count(DISTINCT p) AS readers
           ORDER BY posts DESC, name LIMIT 10""",
    ),
]
