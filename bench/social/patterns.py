"""Patterns whose matches are counted. They run beside Ladybug."""

from bench.social.query import Query

QUERIES = [
    # Chains
    Query(
        "chain_4_threads",
        """MATCH (:Tag)<-[:HAS_TAG]-(:Comment)-[:REPLY_OF]->(:Post)
                 <-[:CONTAINER_OF]-(:Forum)-[:HAS_MEMBER]->(:Person)
           RETURN count(*) AS matches""",
    ),
    Query(
        "chain_2_friends",
        """MATCH (a:Person)-[:KNOWS]-(:Person)-[:KNOWS]-(c:Person)
           RETURN count(*) AS matches""",
        ladybug="""MATCH (a:Person)-[:KNOWS]-(:Person)-[:KNOWS]-(c:Person) WHERE a <> c
                   RETURN count(*) AS matches""",
    ),
    Query(
        "chain_6_employers",
        """MATCH (:Continent)<-[:IS_PART_OF]-(:Country)<-[:IS_PART_OF]-(:City)
                 <-[:IS_LOCATED_IN]-(:Person)-[:KNOWS]-(:Person)
                 -[:WORK_AT]->(:Company)-[:IS_LOCATED_IN]->(:Country)
           RETURN count(*) AS matches""",
    ),
    Query(
        "chain_8_students",
        """MATCH (:Country)<-[:IS_PART_OF]-(:City)<-[:IS_LOCATED_IN]-(:University)
                 <-[:STUDY_AT]-(:Person)-[:LIKES]->(:Post)<-[:REPLY_OF]-(:Comment)
                 -[:HAS_CREATOR]->(:Person)-[:HAS_INTEREST]->(:Tag)-[:HAS_TYPE]->(:TagClass)
           RETURN count(*) AS matches""",
    ),
    # Stars
    Query(
        "star_message",
        """MATCH (m:Message)-[:HAS_CREATOR]->(:Person), (m)-[:IS_LOCATED_IN]->(:Country),
                 (m)-[:HAS_TAG]->(:Tag), (m)<-[:LIKES]-(:Person)
           RETURN count(*) AS matches""",
    ),
    Query(
        "star_person",
        """MATCH (p:Person)-[:HAS_INTEREST]->(:Tag), (p)-[:WORK_AT]->(:Company),
                 (p)<-[:HAS_MEMBER]-(:Forum), (p)-[:IS_LOCATED_IN]->(:City)
           RETURN count(*) AS matches""",
    ),
    # Triangles and longer cycles
    Query(
        "triangle_friends",
        """MATCH (a:Person)-[:KNOWS]-(:Person)-[:KNOWS]-(:Person)-[:KNOWS]-(a)
           RETURN count(*) AS matches""",
    ),
    Query(
        "triangle_likes",
        """MATCH (fan:Person)-[:LIKES]->(:Message)-[:HAS_CREATOR]->(:Person)-[:KNOWS]-(fan)
           RETURN count(*) AS matches""",
    ),
    Query(
        "triangle_interests",
        """MATCH (a:Person)-[:KNOWS]->(b:Person), (a)-[:HAS_INTEREST]->(:Tag)<-[:HAS_INTEREST]-(b)
           RETURN count(*) AS matches""",
    ),
    Query(
        "cycle_4_topics",
        """MATCH (p:Person)<-[:HAS_MEMBER]-(:Forum)-[:CONTAINER_OF]->(:Post)
                 -[:HAS_TAG]->(:Tag)<-[:HAS_INTEREST]-(p)
           RETURN count(*) AS matches""",
    ),
    Query(
        "cycle_5_authors",
        """MATCH (a:Person)<-[:HAS_CREATOR]-(:Comment)-[:HAS_TAG]->(:Tag)
                 <-[:HAS_TAG]-(:Post)-[:HAS_CREATOR]->(:Person)-[:KNOWS]-(a)
           RETURN count(*) AS matches""",
    ),
    Query(
        "cycle_6_countries",
        """MATCH (a:Person)-[:STUDY_AT]->(:University)-[:IS_LOCATED_IN]->(:City)
                 -[:IS_PART_OF]->(:Country)<-[:IS_LOCATED_IN]-(:Company)
                 <-[:WORK_AT]-(:Person)-[:KNOWS]-(a)
           RETURN count(*) AS matches""",
    ),
    # Several clauses that share variables
    Query(
        "clauses_members",
        """MATCH (f:Forum)-[:HAS_MEMBER]->(a:Person)
           MATCH (f)-[:HAS_MEMBER]->(b:Person)
           MATCH (a)-[:KNOWS]->(b)
           RETURN count(*) AS matches""",
    ),
    Query(
        "clauses_compatriots",
        """MATCH (f:Forum)-[:HAS_MODERATOR]->(host:Person)
           MATCH (f)-[:CONTAINER_OF]->(:Post)<-[:LIKES]-(fan:Person)
           MATCH (host)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(country:Country)
           MATCH (fan)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(country)
           RETURN count(*) AS matches""",
    ),
    # Inequalities
    Query(
        "unequal_fans",
        """MATCH (a:Person)-[:LIKES]->(:Post)<-[:LIKES]-(b:Person)-[:STUDY_AT]->(:University)
           WHERE a <> b
           RETURN count(*) AS matches""",
    ),
    Query(
        "unequal_repliers",
        """MATCH (a:Person)<-[:HAS_CREATOR]-(:Comment)-[:REPLY_OF]->(:Message)
                 -[:HAS_CREATOR]->(b:Person)-[:HAS_INTEREST]->(:Tag)
           WHERE a <> b
           RETURN count(*) AS matches""",
    ),
    # Optional parts
    Query(
        "optional_reactions",
        """MATCH (:Person)<-[:HAS_MODERATOR]-(:Forum)-[:CONTAINER_OF]->(post:Post)
           OPTIONAL MATCH (post)<-[:LIKES]-(fan:Person)
           OPTIONAL MATCH (post)<-[:REPLY_OF]-(reply:Comment)
           RETURN count(*) AS matches, count(fan) AS with_fan, count(reply) AS with_reply""",
    ),
    Query(
        "optional_colleagues",
        """MATCH (a:Person)-[:KNOWS]->(b:Person)
           OPTIONAL MATCH (a)-[:WORK_AT]->(employer:Company)<-[:WORK_AT]-(b)
           RETURN count(*) AS matches, count(employer) AS with_employer""",
    ),
    # Negated patterns
    Query(
        "negated_open_triangles",
        """MATCH (a:Person)-[:KNOWS]->(:Person)-[:KNOWS]->(c:Person)
           WHERE NOT (a)-[:KNOWS]->(c)
           RETURN count(*) AS matches""",
    ),
    Query(
        "negated_off_topic",
        """MATCH (author:Person)<-[:HAS_CREATOR]-(:Message)-[:HAS_TAG]->(tag:Tag)
           WHERE NOT (author)-[:HAS_INTEREST]->(tag)
           RETURN count(*) AS matches""",
    ),
    Query(
        "negated_silent_members",
        """MATCH (f:Forum)-[:HAS_MEMBER]->(p:Person)
           WHERE NOT EXISTS { MATCH (f)-[:CONTAINER_OF]->(:Post)<-[:LIKES]-(p) }
           RETURN count(*) AS matches""",
    ),
]
