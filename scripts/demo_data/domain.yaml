# What the demo's speakers say. It is written apart from the grammar, so the meanings test it.
#
# In a wording, (a|b) is a choice and [a] is optional. <list> is a phrase from `names` or `phrases`,
# and <atom:list> also adds `atom=value` to the meaning. +atom adds an atom and is not spoken.

names:  # value: spellings
  landmark:
    harvard_square: [harvard square]
    central_square: [central square]
    kendall_square: [kendall square]
    porter_square: [porter square]
    davis_square: [davis square]
    union_square: [union square]
    city_hall: [city hall]
    fenway_park: [fenway park]
    fresh_pond: [fresh pond]
    boston_common: [boston common, the common]
    quincy_market: [quincy market]
    north_station: [north station]
    south_station: [south station]
    logan_airport: [logan airport, the airport]
  business:
    science_museum: [the science museum, the museum of science]
    charles_hotel: [the charles hotel]
    royal_east: [the royal east]
    golden_dragon: [the golden dragon]
    blue_room: [the blue room]
    harbor_inn: [the harbor inn]
    corner_bakery: [the corner bakery]
    mount_auburn_hospital: [mount auburn hospital]
  street:
    main_street: [main street]
    broadway: [broadway]
    massachusetts_avenue: [massachusetts avenue]
    hampshire_street: [hampshire street]
    prospect_street: [prospect street]
    oxford_street: [oxford street]
    beacon_street: [beacon street]
    river_street: [river street]
    memorial_drive: [memorial drive]
  kind:
    bank: [bank]
    hotel: [hotel]
    library: [library]
    park: [park]
    school: [school]
    church: [church]
    bar: [bar, pub]
    cafe: [cafe, coffee shop]
    pharmacy: [pharmacy, drug store]
    post_office: [post office]
    subway: [subway station, subway stop]
    gas_station: [gas station]
  kinds:
    bank: [banks]
    hotel: [hotels]
    library: [libraries]
    park: [parks]
    school: [schools]
    church: [churches]
    bar: [bars, pubs]
    cafe: [cafes, coffee shops]
    pharmacy: [pharmacies]
    post_office: [post offices]
    subway: [subway stations]
    gas_station: [gas stations]
  cuisine:
    chinese: [chinese]
    thai: [thai]
    french: [french]
    greek: [greek]
    japanese: [japanese]
    mexican: [mexican]
    korean: [korean]
    seafood: [seafood]

phrases:
  to: [<to:landmark>, <to:landmark>, <to:business>, <to:street>, <nearest> <to:kind>]
  from: [<from:landmark>, <from:landmark>, <from:business>]
  place: [<place:landmark>, <place:business>, <place:street>]
  nearest: [the (nearest|closest) +nearest]
  one: [<kind:kind>, <kind:kind>, <cuisine:cuisine> (restaurant|place) +kind=restaurant]
  many: [<kind:kinds>, <kind:kinds>, <cuisine:cuisine> restaurants +kind=restaurant]
  where:
    - (near|close to|next to|around) <near:landmark>
    - (near|close to|next to) <near:business>
    - (on|along) <on:street>
  by: [on foot +by=foot, by car +by=car, by bus +by=bus, by (subway|train) +by=subway, by bike +by=bike]
  go: [get, get, go, walk +by=foot, drive +by=car]

openings: [please, okay, hello, excuse me, now]
closings: [please, thanks, thank you]

# Wordings that the grammar was written to cover.
covered:
  - +directions how (do|can|would|should) (i|we) <go> [from <from>] to <to>
  - +directions how (do|can|would) (i|we) get to <to> (from <from>|from here|<by>)
  - +directions [can you|could you] (give|show) me [the] directions [from <from>] to <to> [<by>]
  - +directions i (want|need|would like) to <go> to <to> [from <from>]
  - +directions (what is|what's|show me) the (best|fastest|shortest) (way|route) to <to> [from <from>]
  - +directions [can you|could you] (tell|show) me how to <go> [from <from>] to <to>
  - +distance how far is (it [from <from>] to <to>|<to> [from <from>|from here])
  - +distance (what is|what's|tell me) the distance (from <from> to <to>|between <from> and <to>|to <to>)
  - +duration how long (does|will|would) it take [me|us] to <go> [from <from>] to <to>
  - +duration how long (does|will|would) it take to get to <to> <by>
  - +locate (where is|where's|show me|find|i am looking for|i'm looking for) <place>
  - +locate (do you know|can you tell me|could you show me) where (<place>|<nearest> <one>) is
  - +locate (where is|where's|show me|find) <nearest> <one> [to <near:landmark>]
  - +list (is there|i am looking for|can you find|do you know of) a <one> <where>
  - +list (are there any|show me [all] the|list [all] the|do you know of any) <many> [<where>]
  - +list (what|which) <many> are [there] <where>
  - +phone (what is|what's|give me|can you tell me) the (phone|telephone) number (of|for) (<place:business>|<nearest> <one>)
  - +address (what is|what's|give me|can you tell me|i need) the address of (<place:business>|<nearest> <one>)
  - +hours (when|what time) does (<place:business>|<nearest> <one>) (open|close)
  - +hours (what are|tell me) the [opening] hours (of|for) (<place:business>|<nearest> <one>)

# Other ways to ask the same things. Each wording goes to one split only.
paraphrases:
  - +directions i am lost and have to get [back] to <to>
  - +directions which way (should i head|do i turn) to get to <to>
  - +directions (we are|i am) trying to get over to <to> [from <from>]
  - +directions directions to <to> would (help|be great)
  - +directions my friend (wants|needs) to <go> to <to>
  - +directions (take|guide) me [straight] to <to>
  - +directions how on earth do i get to <to>
  - +directions how do i how do i <go> to <to>
  - +directions to <to> from <from> what is the best way
  - +distance (roughly|about) how far away is <to>
  - +distance how many (miles|blocks) is it to <to>
  - +distance i wonder how far it is from <from> to <to>
  - +distance do you happen to know the distance to <to>
  - +duration how long (is the trip|is the journey) to <to> <by>
  - +duration any idea how long it takes to <go> to <to>
  - +duration how much time do i need to <go> to <to>
  - +locate where (exactly|on the map) is <place>
  - +locate i (can't|cannot) seem to find <place>
  - +locate <nearest> <one> is where
  - +locate where would i find <nearest> <one>
  - +locate point out <place> for me
  - +list are there any (good|cheap|decent) <many> <where>
  - +list i could really use a <one> <where>
  - +list (got|know) any <many> somewhere <where>
  - +list is there maybe a <one> right <where>
  - +phone what number do i (call|dial) for <place:business>
  - +phone i lost the phone number of <place:business>
  - +phone look up the telephone number for <place:business>
  - +address what is the (exact|full) address of <place:business>
  - +address i forgot the address of <place:business>
  - +hours how late is <place:business> open [tonight|today]
  - +hours when does <place:business> close on (sunday|monday|friday)

# Speech that the system should not answer. Each sentence is used once.
outside:
  - what is the weather like tomorrow
  - play some jazz in the kitchen
  - set an alarm for seven thirty
  - who won the game last night
  - how do i make a chocolate cake
  - remind me to call my mother
  - how old is the president
  - turn the volume down a little
  - what time is it in london
  - i want to cancel my subscription
  - tell me a joke about cats
  - how far can a whale swim
  - where did i leave my keys
  - my battery is almost empty
  - can you read my new messages
  - how long should i boil an egg
  - add milk and bread to the shopping list
  - what is twelve times fourteen
  - sorry i was talking to someone else
  - is it going to snow this weekend
  - show me pictures from last summer
  - never mind forget about it
  - transfer fifty dollars to my savings account
  - i think we should have left earlier
  - how do you spell necessary
  - the meeting has been moved to thursday
  - what is the capital of australia
  - switch off the lights upstairs
  - are you a real person
  - give me a recipe for tomato soup
  - she said the movie was too long
  - when does daylight saving time end
  - order a large pizza with mushrooms
  - i would like to learn the piano
  - how many calories are in a banana
  - hold on the dog is barking again
  - which planet is closest to the sun
  - send a message to my brother
  - that was not what i meant at all
  - do you know any good books
  - my password does not work any more
  - start a timer for ten minutes
  - why is the sky blue
  - we had a lovely time on vacation
  - translate good morning into german
  - is there life on other planets
  - put the kids to bed by nine
  - what are the rules of chess
