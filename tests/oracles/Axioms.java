import java.io.File;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.model.*;

/** Prints the logical axioms and rules that the OWL API reads from each file, one to a line. */
public class Axioms {
    public static void main(String[] files) throws Exception {
        for (String file : files) {
            OWLOntologyManager manager = OWLManager.createOWLOntologyManager();
            // Any import is met by an empty ontology, so that nothing is fetched.
            manager.getIRIMappers().set(iri -> IRI.create(Axioms.empty()));
            OWLOntology ontology = manager.loadOntologyFromOntologyDocument(new File(file));
            System.out.println("# " + file);
            ontology.logicalAxioms()
                .map(axiom -> axiom.toString().replaceAll("\\s+", " "))
                .forEach(System.out::println);
        }
    }

    private static File empty() {
        try {
            File file = File.createTempFile("empty", ".ofn");
            file.deleteOnExit();
            java.nio.file.Files.writeString(file.toPath(), "Ontology()");
            return file;
        } catch (java.io.IOException error) {
            throw new java.io.UncheckedIOException(error);
        }
    }
}
