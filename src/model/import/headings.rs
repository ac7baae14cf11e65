//! What a column's header means, in English and the common European languages.
//!
//! Each list holds folded words, with a space between. One that ends in `*` is the start of a word.

use crate::model::search;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heading {
    Address,
    FirstName,
    LastName,
    Name,
    Role,
    EndDate,
    Status,
}

const ADDRESS: &str = "email emails emailaddress emailaddresses mail mailaddress email1 email1value email1address \
    emailaddress1 primaryemail primaryemailaddress useremail emailadresse mailadresse adresseemail adressemail \
    adresseelectronique courriel correo correoelectronico direcciondecorreo indirizzoemail postaelettronica \
    enderecodeemail correioeletronico emailadres adresemail epost epostadress epostadresse sahkoposti почта \
    электроннаяпочта";
const MAIL: &str = "mail* email* courriel correo correio posta epost* sahkoposti* почта upn userprincipalname";
const AT_WORK: &str = "work business company corporate office professional primary geschaft* dienst* firm* arbeit* \
    beruf* pro profession* profesion* profission* travail trabajo laboral corporativ* lavoro aziendal* trabalho werk* \
    zakelijk* sluzbow* arbet* arbejd* jobb* pracovni рабоч*";
const AT_HOME: &str = "home personal* private alternat* recovery secondary other backup 2 3 privat* person* perso \
    prive* particular pessoal prywatn* osobni личн*";
const SOMEONE_ELSES: &str = "hr manager* supervisor* boss reports reporting sponsor* inviter invited approver* assistant* \
    emergency spouse mentor lead creator created vorgesetzt* leiter* notfall* responsab* superieur jefe gerente gestor \
    leidinggevende przelozon* chef* руководител*";
/// With those above, what stands beside "mail" in a header. Beside anything else, it is more likely a mistyped address.
const MAIL_QUALIFIERS: &str = "e address* adres* id value account contact employee guest invitee login member recipient \
    staff team user your de du electronic* mitarbeiter*";

const FULL_NAME: &str = "worker employee fullname realname employeename membername contactname vollstandigername vollername nomcomplet \
    nombrecompleto nombreyapellidos nomecompleto nomeecognome volledigenaam imieinazwisko фио";
const NAME: &str = "name nom nombre nome naam namn navn nimi nazwa";
const DISPLAY_NAME: &str =
    "displayname anzeigename nomdaffichage nomaffiche nombreparamostrar nomevisualizzato weergavenaam";
const FIRST_NAME: &str = "firstname givenname forename legalfirstname vorname prenom primeironome voornaam fornamn \
    fornavn etunimi imie jmeno имя";
const LAST_NAME: &str = "lastname familyname surname legallastname nachname familienname nomdefamille apellido apellidos primerapellido \
    cognome sobrenome apelido achternaam efternamn etternavn efternavn sukunimi nazwisko prijmeni фамилия";

const ROLE: &str = "role roles rolename roleid userrole memberrole teamrole accesslevel rolle benutzerrolle rol ruolo \
    papel rola roll rooli роль";

const GROUPS: &str = "group groups groupname groupnames team teams gruppe gruppen groupe groupes grupo grupos gruppo gruppi \
    groep groepen grupp grupper grupa grupy";
const END_DATE: &str = "enddate end ends endson until expires expiry expiration expiresat expireson expirydate \
    expirationdate validuntil accessends accessend accessenddate accessuntil accessexpires accessexpiresat accessexpiry \
    contractend contractends contractenddate membershipend membershipends membershipenddate lastday \
    deactivatedat deactivatedon";
const ENDING: &str = "end ends ending enddate until through thru expir* terminat* leaving leaver exit offboard* \
    departure separation deactivation ablauf* austritt* ende enddatum vertragsende bis befrist* fin echeance sortie depart \
    jusqu* vencim* caduc* baja hasta finaliza* scadenza fine fino cessazione termin termino fim validade saida \
    desligamento demissao zwolnieni* tom eind* verval* verloop* uit uitdienst tot slut* utgang* utlop* udlob* koniec konca zakonczen* wygas* \
    waznosci paatty* konec ukonceni окончан* увольнен*";
const ENDING_PHRASES: &str = "lastday* termdate to anstalldtom lastworkingday* validto* dateto todate leavedate* employeeleavedate* letzterarbeitstag dernierjour* ultimodia*";
/// With those above, all that a header may say if it is to mean the end of access. A ban, a trial or a visa ends too.
const OF_ACCESS: &str = "access account membership member user guest worker job temp temporary internship contract* employment employee engagement assignment \
    valid validity active date datetime time timestamp day at on of the effective expected planned scheduled optional required \
    utc yyyy yy mm dd if any zugang* zugriff* vertrag* beschaftigung* gultig aktiv datum am des der acces contrat* valable \
    valide validite de d du au le fecha acceso del valido data di accesso validita do da acesso ate toegang geldig dienst van \
    anstallning* giltig dato umowy dostepu wazne smlouvy дата доступа договора";
/// What a remark in brackets may say besides.
const OF_FILLING_IN: &str =
    "inclusive included leave blank empty none permanent applicable for only or e g iso 8601 format";

const STATUS: &str = "status activestatus etat aktywny statut estado stato situacao statusas stav статус active isactive enabled isenabled accountenabled aktiv actif activo \
    attivo ativo actief";
/// Under these, it is a yes that shuts out.
const NEGATIVE_STATUS: &str = "terminated disabled isdisabled accountdisabled deactivated isdeactivated inactive suspended blocked \
    blockcredential deleted archived bot isbot deaktiviert gesperrt desactive";
/// These can also hold a place or a kind of guest, so they count only where a cell says otherwise.
const POSSIBLE_STATUS: &str = "state type usertype accounttype";
/// What else has a status.
const NOT_OF_STANDING: &str =
    "mfa fa sv two step factor sso licen* billing mailbox sync* marital visa tax verif* invit*";
const SHUT_OUT: &str = "deactivat* disabled inactiv* suspend* blocked banned terminated deleted archived deprovisioned \
    former left offboarded resigned expired removed retired bot serviceaccount deaktiviert inaktiv* gesperrt ausgeschieden ausgetreten desactiv* inactif \
    inactief baja disattiv* inattiv* sospeso inativ* desativ* uitgeschakeld nieaktywn* \
    sorti* bloque* supprime* archive* eliminad* cessat* geblokkeerd uitdienst demitid* desligad* suspens* gekundigt avslutad";
const NEGATION: &str = "not non no nicht niet nao nie ej";
const ACTIVE: &str = "activ* aktiv* actif attiv* ativ* actief aktywn* enabled employed";
const YES: &str = "true yes y 1 wahr ja vrai oui si sim verdadero vero waar tak";
const NO: &str = "false no n 0 falsch nein faux non nao falso nee onwaar nie nej nei ei";

/// A header or a cell, as folded words.
pub struct Words(Vec<String>);

impl Words {
    pub fn of(text: &str) -> Self {
        let mut spaced = String::new();
        for (before, c) in std::iter::once(' ').chain(text.chars()).zip(text.chars().take(80)) {
            if before.is_lowercase() && c.is_uppercase() || before.is_alphabetic() && c.is_numeric() {
                spaced.push(' ');
            }
            spaced.push(c);
        }
        let folded = search::fold(&spaced);
        Self(folded.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_owned).collect())
    }

    fn has(&self, list: &str) -> bool {
        self.0.iter().any(|word| is_in(word, list))
    }

    fn is(&self, list: &str) -> bool {
        is_in(&self.0.concat(), list)
    }

    pub fn speak_of_an_end(&self) -> bool {
        self.has(ENDING)
    }

    fn are_of_access(&self) -> bool {
        self.0.iter().all(|word| is_of_access(word))
    }

    fn ends_access(&self) -> bool {
        // Such as `Beschäftigungsende`.
        let is_compound = |word: &String| word.ends_with("sende") && is_in(word, OF_ACCESS);
        self.are_of_access() && (self.speak_of_an_end() || self.0.iter().any(is_compound))
    }

    /// How likely a column of addresses under this header is the person's own, at work. `None` is someone else's.
    pub fn address_rank(&self) -> Option<u8> {
        Some(match () {
            () if self.has(SOMEONE_ELSES) => return None,
            () if self.has(AT_HOME) => 1,
            () if self.has(AT_WORK) && is_qualified_mail(self) || is_compound(&self.0.concat(), AT_WORK) => 5,
            () if self.is(ADDRESS) => 4,
            () if self.has(MAIL) => 3,
            () => 2,
        })
    }
}

fn is_in(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known.strip_suffix('*').map_or(word == known, |start| word.starts_with(start)))
}

fn is_of_access(word: &str) -> bool {
    is_in(word, ENDING) || is_in(word, OF_ACCESS)
}

/// Such as `workemail`.
fn is_compound(word: &str, qualifiers: &str) -> bool {
    ["email", "mail"].iter().filter_map(|mail| word.strip_suffix(mail)).any(|start| is_in(start, qualifiers))
}

fn is_qualified_mail(words: &Words) -> bool {
    let lists = [AT_WORK, AT_HOME, SOMEONE_ELSES, MAIL_QUALIFIERS];
    let is_mail = |word: &String| is_in(word, MAIL) || lists.iter().any(|list| is_compound(word, list));
    let is_qualifier = |word: &String| word.parse::<u8>().is_ok() || lists.iter().any(|list| is_in(word, list));
    words.0.iter().any(is_mail) && words.0.iter().all(|word| is_mail(word) || is_qualifier(word))
}

/// What a header says, and how surely. Of two columns with one heading, the surer is read. 0 needs its cells' support.
pub fn heading(cell: &str) -> Option<(Heading, u8)> {
    if cell.len() > 80 || cell.contains('@') {
        return None;
    }
    // A remark such as `[Required]` does not change what the column is, nor does a prefix such as `user.`.
    let (whole, title) = (Words::of(cell), cell.split(['[', '(']).next().unwrap_or(cell));
    let words = Words::of(title.strip_prefix("user.").unwrap_or(title));
    let exact = [
        (ADDRESS, Heading::Address, 2),
        (FULL_NAME, Heading::Name, 3),
        (NAME, Heading::Name, 2),
        (DISPLAY_NAME, Heading::Name, 1),
        (FIRST_NAME, Heading::FirstName, 1),
        (LAST_NAME, Heading::LastName, 1),
        (ROLE, Heading::Role, 2),
        (END_DATE, Heading::EndDate, 1),
        (STATUS, Heading::Status, 1),
        (NEGATIVE_STATUS, Heading::Status, 1),
        (POSSIBLE_STATUS, Heading::Status, 0),
    ];
    let exact = exact.into_iter().find(|(list, ..)| words.is(list)).map(|(_, heading, rank)| (heading, rank));
    let is_ending = words.is(ENDING_PHRASES) || words.ends_access();
    let is_status = words.0.iter().any(|word| word.ends_with("status") || is_in(word, "statut estado stato"));
    let found = exact
        .or_else(|| is_qualified_mail(&words).then_some((Heading::Address, 1)))
        .or_else(|| {
            words.0.last().is_some_and(|last| last == "role" && !words.has("job")).then_some((Heading::Role, 1))
        })
        .or(is_status.then_some((Heading::Status, 0)))
        .or(is_ending.then_some((Heading::EndDate, 0)));
    found.filter(|(heading, _)| match heading {
        Heading::Name => !cell.contains(['#', '№']),
        Heading::EndDate => {
            let remark = Words::of(&cell[title.len()..]);
            // A remark about leave may mean parental leave.
            let is_of_leave = remark.has("leave") && !remark.has("blank empty");
            !is_of_leave && remark.0.iter().all(|word| is_of_access(word) || is_in(word, OF_FILLING_IN))
        }
        Heading::Status => !whole.has(SOMEONE_ELSES) && !whole.has(NOT_OF_STANDING),
        _ => true,
    })
}

pub fn names_groups(header: &str) -> bool {
    Words::of(header).is(GROUPS)
}

/// Whether a cell under a status header says that this is nobody to invite.
pub fn shuts_out(header: &str, cell: &str) -> bool {
    let (header, cell) = (Words::of(header), Words::of(cell));
    let is_yes_or_no = cell.is(if header.is(NEGATIVE_STATUS) { YES } else { NO });
    cell.has(SHUT_OUT) || cell.is(SHUT_OUT) || cell.has(NEGATION) && cell.has(ACTIVE) || is_yes_or_no
}
